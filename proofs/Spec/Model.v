(** The specification: an instance, a valid schedule, and its value.

    This is the paper's model, with deadlines, weights, a size for each buffer and link, links that
    take time or change their capacity, and a rule on where packets may wait.
    Time is the instance's own, and has no end. Every number is an unbounded integer. *)

From Coq Require Export ZArith List.
Export ListNotations.
Open Scope Z_scope.

Fixpoint sum {A} (f : A -> Z) (items : list A) : Z :=
  match items with
  | [] => 0
  | item :: rest => f item + sum f rest
  end.

(** * Instances *)

Record request := {
  source : Z;
  destination : Z;
  release : Z;          (* The first step in which the packet may leave. *)
  deadline : option Z;
  weight : Z;
}.

(** In the steps from [from] to before [until], a link has another capacity. *)
Record change := { link : Z; from : Z; until : Z; new_capacity : N }.

Inductive waiting_rule := Anywhere | AtSource.

(** Link v goes from node v to node v + 1. *)
Record instance := {
  nodes : Z;              (* They are 0 to nodes - 1. *)
  buffer : Z -> N;        (* The most packets that node v stores in a step. *)
  capacity : Z -> N;      (* The most packets that enter link v in a step, but for its changes. *)
  changes : list change;
  delay : Z -> positive;  (* The steps that it takes to cross link v. *)
  waiting : waiting_rule;
  requests : list request;
}.

Definition applies (v t : Z) (ch : change) : bool :=
  ((link ch =? v) && (from ch <=? t) && (t <? until ch))%bool.

(** The capacity of link [v] in step [t]. In a file, at most one change applies. *)
Definition capacity_at (i : instance) (v t : Z) : N :=
  match find (applies v t) (changes i) with
  | Some ch => new_capacity ch
  | None => capacity i v
  end.

(** What the model asks of an instance. The theorems about checking hold even without it. *)
Definition well_formed (i : instance) : Prop :=
  forall r, In r (requests i) ->
    0 <= source r < destination r /\ destination r < nodes i /\ 0 <= release r /\ 1 <= weight r.

(** * One packet *)

Inductive action := Store | Forward.
Definition route := list action.

(** Where a packet at node [v] is next. *)
Definition after (a : action) (v : Z) : Z :=
  match a with Store => v | Forward => v + 1 end.

(** The actions take a packet from node [v] to [home], and end as soon as it is there. *)
Fixpoint leads (v home : Z) (actions : route) : Prop :=
  match actions with
  | [] => v = home
  | a :: rest => v <> home /\ leads (after a v) home rest
  end.

(** A move is an action at a node in a step. It takes a unit of the node's buffer or link, in that
    step alone. *)
Record move := { act : action; node : Z; step : Z }.

Definition same_move (m m' : move) : {m = m'} + {m <> m'}.
Proof. decide equality; try apply Z.eq_dec; decide equality. Defined.

Definition duration (i : instance) (m : move) : Z :=
  match act m with Store => 1 | Forward => Z.pos (delay i (node m)) end.

(** The moves of a packet that is at node [v] when step [t] begins. *)
Fixpoint moves_from (i : instance) (v t : Z) (actions : route) : list move :=
  match actions with
  | [] => []
  | a :: rest =>
      let m := {| act := a; node := v; step := t |} in
      m :: moves_from i (after a v) (t + duration i m) rest
  end.

Definition moves (i : instance) (r : request) (actions : route) : list move :=
  moves_from i (source r) (release r) actions.

Definition on_time (r : request) (arrival : Z) : Prop :=
  match deadline r with Some latest => arrival <= latest | None => True end.

Definition keeps_waiting_rule (i : instance) (r : request) (m : move) : Prop :=
  waiting i = AtSource -> act m = Store -> node m = source r.

Definition delivers (i : instance) (r : request) (actions : route) : Prop :=
  leads (source r) (destination r) actions /\
  on_time r (release r + sum (duration i) (moves i r actions)) /\
  Forall (keeps_waiting_rule i r) (moves i r actions).

(** * Schedules *)

(** A route for each request, in order, or [None] to reject it. *)
Definition schedule := list (option route).

Definition accepted (i : instance) (s : schedule) : list (request * route) :=
  flat_map (fun '(r, entry) => match entry with Some actions => [(r, actions)] | None => [] end)
           (combine (requests i) s).

(** How many packets make the move [m], and how many may. *)
Definition load (i : instance) (s : schedule) (m : move) : Z :=
  sum (fun '(r, actions) => sum (fun m' => if same_move m' m then 1 else 0) (moves i r actions))
      (accepted i s).

Definition limit (i : instance) (m : move) : Z :=
  match act m with
  | Store => Z.of_N (buffer i (node m))
  | Forward => Z.of_N (capacity_at i (node m) (step m))
  end.

Definition valid (i : instance) (s : schedule) : Prop :=
  length s = length (requests i) /\
  (forall r actions, In (r, actions) (accepted i s) -> delivers i r actions) /\
  (forall m, load i s m <= limit i m).

Definition throughput (i : instance) (s : schedule) : Z := sum (fun _ => 1) (accepted i s).

Definition value (i : instance) (s : schedule) : Z := sum (fun '(r, _) => weight r) (accepted i s).

Definition optimal (i : instance) (s : schedule) : Prop :=
  valid i s /\ forall other, valid i other -> value i other <= value i s.

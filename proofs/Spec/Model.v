(** The specification: an instance, a valid schedule, and its value.

    This is the paper's model, with deadlines, weights and a size for each buffer and link.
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

Record instance := {
  nodes : Z;            (* They are 0 to nodes - 1. *)
  buffer : Z -> N;      (* The most packets that node v stores in a step. *)
  capacity : Z -> N;    (* The most packets that the link v -> v + 1 carries in a step. *)
  requests : list request;
}.

(** What the model asks of an instance. The theorems about checking hold even without it. *)
Definition well_formed (i : instance) : Prop :=
  (forall v, 0 <= v < nodes i - 1 -> (1 <= capacity i v)%N) /\
  forall r, In r (requests i) ->
    0 <= source r < destination r /\ destination r < nodes i /\ 0 <= release r /\ 1 <= weight r.

(** * One packet *)

Inductive action := Store | Forward.
Definition route := list action.

(** Where a packet at node [v] is one step later. *)
Definition after (a : action) (v : Z) : Z :=
  match a with Store => v | Forward => v + 1 end.

(** The actions take a packet from node [v] to [home], and end as soon as it is there. *)
Fixpoint leads (v home : Z) (actions : route) : Prop :=
  match actions with
  | [] => v = home
  | a :: rest => v <> home /\ leads (after a v) home rest
  end.

Definition on_time (r : request) (arrival : Z) : Prop :=
  match deadline r with Some latest => arrival <= latest | None => True end.

Definition delivers (r : request) (actions : route) : Prop :=
  leads (source r) (destination r) actions /\ on_time r (release r + Z.of_nat (length actions)).

(** A move is an action at a node in a step. It takes a unit of the node's buffer or link. *)
Record move := { act : action; node : Z; step : Z }.

Definition same_move (m m' : move) : {m = m'} + {m <> m'}.
Proof. decide equality; try apply Z.eq_dec; decide equality. Defined.

(** The moves of a packet that is at node [v] when step [t] begins. *)
Fixpoint moves_from (v t : Z) (actions : route) : list move :=
  match actions with
  | [] => []
  | a :: rest => {| act := a; node := v; step := t |} :: moves_from (after a v) (t + 1) rest
  end.

Definition moves (r : request) (actions : route) : list move :=
  moves_from (source r) (release r) actions.

(** * Schedules *)

(** A route for each request, in order, or [None] to reject it. *)
Definition schedule := list (option route).

Definition accepted (i : instance) (s : schedule) : list (request * route) :=
  flat_map (fun '(r, entry) => match entry with Some actions => [(r, actions)] | None => [] end)
           (combine (requests i) s).

(** How many packets make the move [m], and how many may. *)
Definition load (i : instance) (s : schedule) (m : move) : Z :=
  sum (fun '(r, actions) => sum (fun m' => if same_move m' m then 1 else 0) (moves r actions))
      (accepted i s).

Definition limit (i : instance) (m : move) : Z :=
  Z.of_N (match act m with Store => buffer i (node m) | Forward => capacity i (node m) end).

Definition valid (i : instance) (s : schedule) : Prop :=
  length s = length (requests i) /\
  (forall r actions, In (r, actions) (accepted i s) -> delivers r actions) /\
  (forall m, load i s m <= limit i m).

Definition throughput (i : instance) (s : schedule) : Z := sum (fun _ => 1) (accepted i s).

Definition value (i : instance) (s : schedule) : Z := sum (fun '(r, _) => weight r) (accepted i s).

Definition optimal (i : instance) (s : schedule) : Prop :=
  valid i s /\ forall other, valid i other -> value i other <= value i s.

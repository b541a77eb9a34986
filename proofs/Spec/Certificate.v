(** A certificate, and the formula for the bound that it proves.

    That a reported bound holds does not rest on this file. It says which bound that is. *)

From Pktref Require Export Spec.Model.

(** A link's price is on a [Forward] move, and a buffer's on a [Store]. *)
Record certificate := { denominator : Z; prices : list (move * Z) }.

Definition admissible (c : certificate) : Prop :=
  0 < denominator c /\ forall m amount, In (m, amount) (prices c) -> 0 <= amount.

(** A move that is not listed costs 0. *)
Definition price (c : certificate) (m : move) : Z :=
  sum (fun '(m', amount) => if same_move m m' then amount else 0) (prices c).

(** The route meets the deadline and the waiting rule, and uses no link or buffer of size 0. *)
Definition usable (i : instance) (r : request) (actions : route) : Prop :=
  delivers i r actions /\ Forall (fun m => 0 < limit i m) (moves i r actions).

(** The least number with the property [P], or [None] if no number has it. *)
Definition least (P : Z -> Prop) (answer : option Z) : Prop :=
  match answer with
  | Some n => P n /\ forall other, P other -> n <= other
  | None => forall other, ~ P other
  end.

(** [dist r] is the price of the cheapest usable route of [r]. *)
Definition cheapest (i : instance) (c : certificate) (dist : request -> option Z) : Prop :=
  forall r,
    least (fun p => exists actions, usable i r actions /\ p = sum (price c) (moves i r actions))
          (dist r).

Definition rent (i : instance) (c : certificate) : Z :=
  sum (fun '(m, amount) => limit i m * amount) (prices c).

Definition profit (c : certificate) (r : request) (dist : option Z) : Z :=
  match dist with Some p => Z.max 0 (weight r * denominator c - p) | None => 0 end.

(** The division rounds down. *)
Definition formula (i : instance) (c : certificate) (dist : request -> option Z) : Z :=
  (rent i c + sum (fun r => profit c r (dist r)) (requests i)) / denominator c.

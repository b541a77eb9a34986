(** Programs that roll dice: what they give with fair dice, and how they are run. *)

From Pktref Require Export Spec.Chance.

(** A program has its result, or it rolls a die and goes on by the face: 0 to [faces] - 1. *)
Inductive rolling (A : Type) :=
| Done (result : A)
| Roll (faces : positive) (go_on : Z -> rolling A).
Arguments Done {A}.
Arguments Roll {A}.

(** Its results, with their chances if the dice are uniform and independent. *)
Fixpoint law {A} (r : rolling A) : weighted A :=
  match r with
  | Done x => certainly x
  | Roll faces go_on =>
    flat_map (fun face => scaled (/ IZR (Zpos faces)) (law (go_on face))) (range 0 (Zpos faces))
  end.

(** Its result when [throw] supplies the faces. *)
Fixpoint play {A State} (throw : positive -> State -> Z * State) (r : rolling A) (s : State) : A :=
  match r with
  | Done x => x
  | Roll faces go_on => let (face, s') := throw faces s in play throw (go_on face) s'
  end.

(** The generator behind --seed, whose first state is the seed: Knuth's linear congruence. *)
Definition congruential (faces : positive) (state : Z) : Z * Z :=
  let state' := (6364136223846793005 * state + 1442695040888963407) mod 2 ^ 64 in
  (state' * Zpos faces / 2 ^ 64, state').

(** Whatever they show, there are at most [dice] dice, and none has more than [most] faces. *)
Fixpoint rolls_at_most {A} (dice most : Z) (r : rolling A) : Prop :=
  match r with
  | Done _ => 0 <= dice
  | Roll faces go_on =>
    Zpos faces <= most /\
    forall face, 0 <= face < Zpos faces -> rolls_at_most (dice - 1) most (go_on face)
  end.

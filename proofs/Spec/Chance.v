(** Finite probability, and fractional flows. Both are lists of things with real weights. *)

From Coq Require Export Reals.
From Pktref Require Export Spec.Grid.
Local Open Scope R_scope.

Definition weighted (A : Type) := list (R * A).

Fixpoint expect {A} (d : weighted A) (f : A -> R) : R :=
  match d with [] => 0 | (w, x) :: rest => w * f x + expect rest f end.

Definition indicator (b : bool) : R := if b then 1 else 0.
Definition chance {A} (d : weighted A) (event : A -> bool) : R :=
  expect d (fun x => indicator (event x)).
Definition mass {A} (d : weighted A) : R := expect d (fun _ => 1).
Definition outcomes {A} (d : weighted A) : list A := map snd d.

Definition nonnegative {A} (d : weighted A) : Prop := forall w x, In (w, x) d -> 0 <= w.
Definition distribution {A} (d : weighted A) : Prop := nonnegative d /\ mass d = 1.

Definition certainly {A} (x : A) : weighted A := [(1, x)].
Definition scaled {A} (k : R) (d : weighted A) : weighted A := map (fun p => (k * fst p, snd p)) d.
Definition image {A B} (f : A -> B) (d : weighted A) : weighted B :=
  map (fun p => (fst p, f (snd p))) d.
Definition part_with {A} (test : A -> bool) (d : weighted A) : weighted A :=
  filter (fun p => test (snd p)) d.

(** One outcome of each distribution, with the product of their weights. *)
Fixpoint independent {A} (ds : list (weighted A)) : weighted (list A) :=
  match ds with
  | [] => certainly []
  | d :: rest => flat_map (fun p => scaled (fst p) (image (cons (snd p)) (independent rest))) d
  end.

Fixpoint add_up {A} (f : A -> R) (l : list A) : R :=
  match l with [] => 0 | x :: rest => f x + add_up f rest end.

Fixpoint multiply_up {A} (f : A -> R) (l : list A) : R :=
  match l with [] => 1 | x :: rest => f x * multiply_up f rest end.

Definition at_most (x y : R) : bool := if Rle_dec x y then true else false.
Definition floor_of (x : R) : Z := Int_part x.
Definition ceiling_of (x : R) : Z := (- floor_of (- x))%Z.

(** The item of the greatest weight: the first, on a tie. *)
Definition heaviest {A} (weigh : A -> R) (first : A) (others : list A) : A :=
  fold_left (fun best x => if at_most (weigh x) (weigh best) then best else x) others first.

Definition mean_size {A} (d : weighted (list A)) : R := expect d (fun l => IZR (size l)).

(** * Flows (Appendix B), given by the paths that carry something

    The value of a flow is its [mass]. *)

Definition amount (F : weighted trip) (j : nat) : R := chance F (fun t => same (key t) j).
Definition flow_on (F : weighted trip) (e : edge) : R := chance F (uses e).

Record flow (rs : demand) (room : action -> R) (F : weighted trip) : Prop := {
  flow_positive : forall w t, In (w, t) F -> 0 < w;
  flow_serves : forall t, In t (outcomes F) -> serves rs t;
  flow_demands : forall j, amount F j <= 1;
  flow_fits : forall e, flow_on F e <= room (way e);
}.

(** Where the checker files a move.

    A move's column is its step less its node's offset: forwarding keeps the column, and storing
    goes to the next. A column has a lane for each action, and a move is known by its lane and its
    node. That last holds for any offsets. *)

From Coq Require Import Lia.
From Pktref Require Import Spec.Model.

Definition lane (a : action) (x : Z) : Z :=
  match a with Store => x + x | Forward => x + x + 1 end.

Section Lanes.
  Variable offset : Z -> Z.

  Definition lane_of (m : move) : Z := lane (act m) (step m - offset (node m)).

  Definition move_at (a : action) (v x : Z) : move :=
    {| act := a; node := v; step := x + offset v |}.

  Lemma lane_of_move_at a v x : lane_of (move_at a v x) = lane a x.
  Proof. unfold lane_of. simpl. f_equal. lia. Qed.

  Lemma same_move_by_lane {A} m m' (yes no : A) :
    (if same_move m m' then yes else no)
    = if lane_of m =? lane_of m' then if node m =? node m' then yes else no else no.
  Proof.
    destruct (same_move m m') as [-> | Hother]; [now rewrite !Z.eqb_refl |].
    destruct (Z.eqb_spec (lane_of m) (lane_of m')), (Z.eqb_spec (node m) (node m')); trivial.
    destruct Hother, m as [[] v t], m' as [[] v' t']; unfold lane_of in *; simpl in *; subst;
      f_equal; lia.
  Qed.
End Lanes.

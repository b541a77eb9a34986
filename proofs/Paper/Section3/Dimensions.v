(** The sizes that each category runs with, what Theorem 1 asks of them, and the paper's own. *)

From Pktref Require Export Paper.Section3.Categories.

Record dimensions := {
  category_by : Z -> category;         (* Of a distance. *)
  distance_bound : category -> Z;
  length_bound : category -> Z;        (* On the paths of the flow. *)
  half_tile : category -> Z;
}.

Definition of_category (p : dimensions) (k : category) (r : request) : bool :=
  same (category_by p (distance r)) k.

Definition requests_in (p : dimensions) (i : instance) (k : category) : demand :=
  only (of_category p k) (demand_of i).

(** Some request on [n] nodes can be of category [k]. *)
Definition occurs (p : dimensions) (n : Z) (k : category) : bool :=
  existsb (fun d => same (category_by p d) k) (range 1 (n - 1)).

(** Every request leaves its quadrant, and tiles are large enough for Claim 1. *)
Record suits (p : dimensions) (n : Z) : Prop := {
  suits_lengths : forall k, 0 < 2 * distance_bound p k <= length_bound p k;
  suits_sides : forall k, k <> VeryShort -> 0 < half_tile p k;
  suits_distances : forall d, 1 <= d < n ->
    half_tile p (category_by p d) <= d <= distance_bound p (category_by p d);
  suits_filter : forall k, k <> VeryShort -> occurs p n k = true ->
    5 <= half_tile p k /\ (IZR (length_bound p k) <= 2 * exp (IZR (half_tile p k) / 3))%R;
}.

Lemma all_categories k : In k categories.
Proof. destruct k; simpl; auto. Qed.

(** * With the paper's real thresholds *)

Local Open Scope R_scope.

Definition max_distance (n : Z) (k : category) : Z := floor_of (d_max n k).
Definition max_length (n : Z) (k : category) : Z := floor_of (2 * d_max n k).
Definition half_side (n : Z) (k : category) : Z := ceiling_of (d_min n k).

Definition real_dimensions (n : Z) : dimensions :=
  {| category_by := category_of n; distance_bound := max_distance n;
     length_bound := max_length n; half_tile := half_side n |}.

Lemma real_dimensions_suit n : suits (real_dimensions n) n.
Proof.
  split; cbn [real_dimensions category_by distance_bound length_bound half_tile].
  - intros k. pose proof (thresholds_above_2 n k) as Htwo%(floor_iff 2). unfold max_distance.
    split; [lia |]. apply floor_iff. rewrite mult_IZR. destruct (floor_spec (d_max n k)). lra.
  - intros k Hk. apply lt_IZR. pose proof (ceiling_above (d_min n k)). unfold half_side.
    enough (2 <= d_min n k) by lra. destruct k; [easy | apply thresholds_above_2 ..].
  - intros d Hd%in_own_range. split; [apply ceiling_iff | apply floor_iff]; lra.
  - (* Any category but the first needs six nodes. *)
    intros k Hk (d & Hd%in_range & E%same_iff)%existsb_exists. cbn in E.
    assert (Hnodes : (4 <= n)%Z)
      by (apply Z.nlt_ge; intros ?; rewrite few_nodes in E; [congruence | lia]).
    pose proof (thresholds_above_4 n k Hnodes Hk). pose proof (ceiling_above (d_min n k)) as Hside.
    fold (half_side n k) in Hside. split; [apply (Z.le_succ_l 4), lt_IZR; lra |].
    destruct (floor_spec (2 * d_max n k)). unfold max_length. pose proof (thresholds_above_2 n k).
    enough (d_max n k <= exp (IZR (half_side n k) / 3)) by lra.
    rewrite d_min_logarithm in Hside by easy. apply ln_le_iff; lra.
Qed.

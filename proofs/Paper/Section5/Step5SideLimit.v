(** Corollary 2, repaired: only so many paths may leave by each side of a quadrant. *)

From Pktref Require Export Paper.Section5.Parameters Paper.Section5.Step5Rectangles.

Definition exit_side (g : tiling) (x : trip) : vertex * action :=
  (tile_of g (origin x), last_move x).

Definition limit_sides (g : tiling) (limit : Z) (X : list trip) : list trip :=
  firsts (exit_side g) (fun _ => limit) X.

Lemma exits_part g gamma P X X' : part X' X -> exits g gamma P X -> exits g gamma P X'.
Proof.
  intros Hpart [Hkeys Hfrom Hescape Hfit]. pose proof (part_incl _ _ Hpart) as Hincl. split.
  - now apply (part_NoDup key _ X).
  - eapply incl_tran, Hfrom. now apply incl_map.
  - auto.
  - intros e. now rewrite (Hpart (uses e)).
Qed.

Lemma exits_in_class g gamma P X x :
  exits g gamma P X -> (forall t, In t P -> in_class g (origin t) = true) ->
  In x X -> in_class g (origin x) = true.
Proof.
  intros HX Hclass (t & [= _ <-] & ?)%(in_map seat)%(exits_from _ _ _ _ HX)%in_map_iff. auto.
Qed.

Lemma limit_sides_size g limit X s :
  0 <= limit ->
  class_size (exit_side g) s (limit_sides g limit X) = Z.min limit (class_size (exit_side g) s X).
Proof. apply (firsts_size (exit_side g) (fun _ => limit)). Qed.

(** A side holds gamma paths on each of its edges, and [limit] of those stay. *)
Lemma limit_sides_share g gamma limit P X :
  0 < half g -> 0 <= limit <= half g * gamma ->
  exits g gamma P X -> (forall t, In t P -> in_class g (origin t) = true) ->
  size X * limit <= size (limit_sides g limit X) * (half g * gamma).
Proof.
  intros Hhalf Hlimit HX Hclass. apply (share_by_classes (exit_side g)). intros s.
  rewrite limit_sides_size by easy.
  assert (0 <= class_size (exit_side g) s X) by apply count_nonneg.
  enough (class_size (exit_side g) s X <= half g * gamma) by nia.
  apply count_bounded; [lia |]. intros x Hx <-%same_iff.
  replace (half g) with (breadth (last_move x) (cell_box g (cell g (origin x))))
    by now destruct (last_move x).
  apply side_holds; [destruct (last_move x); simpl; lia | apply HX |].
  intros y Hy [Htile Hmove]%same_iff%pair_equal_spec. split; [| easy].
  replace (cell g (origin x)) with (cell g (origin y)); [now apply HX |].
  apply one_SW_in_a_tile; [| | easy]; now eapply same_iff, (exits_in_class _ _ _ _ _ HX).
Qed.

Local Open Scope R_scope.

Section Tuned.
Context {tune : tuning}.

Definition side_survival (gamma h : Z) : R := IZR (side_limit gamma h) / IZR (tile_limit gamma h).

Lemma side_survival_digits gamma h : (0 < gamma)%Z -> (0 < h)%Z -> 0.476 <= side_survival gamma h.
Proof.
  intros Hgamma Hh. destruct (limits_spec gamma h Hgamma Hh) as (_ & Hlimits & Hedge).
  assert (0 < IZR (tile_limit gamma h)) by (apply IZR_lt; lia). pose proof lambda_digits.
  apply le_div; [easy |]. unfold side_limit. rewrite minus_IZR. nra.
Qed.

Lemma side_limit_spec g gamma P X :
  (0 < half g)%Z -> (0 < gamma)%Z -> exits g gamma P X ->
  (forall t, In t P -> in_class g (origin t) = true) ->
  let limited := limit_sides g (side_limit gamma (half g)) X in
  exits g gamma P limited /\
  (forall s, class_size (exit_side g) s limited =
    Z.min (side_limit gamma (half g)) (class_size (exit_side g) s X)) /\
  0.476 <= side_survival gamma (half g) /\
  side_survival gamma (half g) * IZR (size X) <= IZR (size limited).
Proof.
  intros Hhalf Hgamma HX Hclass limited.
  destruct (limits_spec gamma (half g) Hgamma Hhalf) as (_ & Hlimits & _).
  assert (0 <= side_limit gamma (half g) <= tile_limit gamma (half g))%Z
    by (unfold side_limit; lia).
  split; [apply (exits_part _ _ _ X _ (firsts_part _ _ _) HX) |].
  split; [intros; now apply limit_sides_size |]. split; [now apply side_survival_digits |].
  unfold side_survival, Rdiv. rewrite Rmult_comm, <- Rmult_assoc.
  apply div_le; [apply IZR_lt; lia |].
  rewrite <- !mult_IZR. now apply IZR_le, (limit_sides_share _ _ _ P).
Qed.
End Tuned.

(** The probability space of rounding: each request draws one path or none, independently.

    A die is a weighted list of mass at most 1. With the mass that is missing, it shows nothing. *)

From Pktref Require Export Paper.Section5.Chernoff.
Local Open Scope R_scope.

Definition die {A} (d : weighted A) : Prop := nonnegative d /\ mass d <= 1.
Definition with_blank {A} (d : weighted A) : weighted (option A) :=
  (1 - mass d, None) :: image Some d.

Definition shown {A} (faces : list (option A)) : list A :=
  flat_map (fun face => match face with Some x => [x] | None => [] end) faces.

Definition draw {A} (ds : list (weighted A)) : weighted (list A) :=
  image shown (independent (map with_blank ds)).

Section Draws.
  Context {A : Type}.
  Implicit Types (d : weighted A) (ds : list (weighted A)).

  Lemma expect_draw_nil (f : list A -> R) : expect (draw []) f = f [].
  Proof. simpl. lra. Qed.

  Lemma expect_draw d ds f :
    expect (draw (d :: ds)) f =
    (1 - mass d) * expect (draw ds) f + expect d (fun x => expect (draw ds) (fun o => f (x :: o))).
  Proof.
    unfold draw. cbn [map]. rewrite !expect_image, expect_independent. unfold with_blank at 1.
    cbn [expect]. rewrite expect_image. f_equal. apply expect_ext. intros. now rewrite expect_image.
  Qed.

  Lemma distribution_with_blank d : die d -> distribution (with_blank d).
  Proof.
    intros [Hd Hmass]. split.
    - intros w x [[= <- _] | Hin]; [lra | now apply nonnegative_image in Hin].
    - unfold mass at 1, with_blank. cbn [expect]. rewrite expect_image. unfold mass. lra.
  Qed.

  Lemma distribution_draw ds : Forall die ds -> distribution (draw ds).
  Proof.
    intros Hds. apply distribution_image, distribution_independent, Forall_map.
    revert Hds. apply Forall_impl, distribution_with_blank.
  Qed.

  Lemma outcomes_draw d ds o :
    In o (outcomes (draw (d :: ds))) ->
    In o (outcomes (draw ds)) \/ exists x rest, o = x :: rest /\ In x (outcomes d) /\
    In rest (outcomes (draw ds)).
  Proof.
    unfold draw. rewrite !outcomes_image. cbn [map independent]. rewrite flat_map_concat_map.
    intros (faces & <- & (? & ([w face] & <- & Hface)%in_map_iff & Hin)%outcomes_concat)%in_map_iff.
    rewrite outcomes_scaled, outcomes_image in Hin.
    apply in_map_iff in Hin as (others & <- & Hothers).
    apply (in_map shown) in Hothers.
    destruct Hface as [[= _ <-] | (p & [= _ <-] & Hp)%in_map_iff]; [now left |].
    right. exists (snd p), (shown others). repeat split; [now apply in_map | easy].
  Qed.

  Lemma drawn_from ds o : In o (outcomes (draw ds)) -> incl o (outcomes (concat ds)).
  Proof.
    revert o. induction ds as [| d ds IH]; intros o; [now intros [<- | []] |].
    unfold outcomes at 2. cbn [concat]. rewrite map_app.
    intros [?%IH | (x & rest & -> & ? & ?%IH)]%outcomes_draw; [| apply incl_cons];
      auto with datatypes.
  Qed.

  Lemma nonnegative_dice ds : Forall die ds -> nonnegative (concat ds).
  Proof. induction 1 as [| d ds []]; [easy | now apply nonnegative_app]. Qed.

  Lemma mean_count ds p :
    Forall die ds -> expect (draw ds) (fun o => IZR (count p o)) = chance (concat ds) p.
  Proof.
    unfold chance. induction 1 as [| d ds _ Hds IH]; [apply expect_draw_nil |].
    destruct (distribution_draw ds Hds) as [_ Hone]. cbn [concat].
    rewrite expect_draw, expect_app, IH.
    rewrite (expect_ext d _ (fun x =>
      indicator (p x) + expect (concat ds) (fun x => indicator (p x)))).
    - rewrite expect_add, expect_const. lra.
    - intros x _.
      erewrite expect_ext
        by (intros; now rewrite count_add_up; cbn [add_up]; rewrite <- count_add_up).
      rewrite expect_add, expect_const, Hone, IH. lra.
  Qed.

  Lemma draw_chernoff ds p mean alpha :
    Forall die ds -> chance (concat ds) p <= mean -> 1 < alpha ->
    chance (draw ds) (fun o => at_most (alpha * mean) (IZR (count p o)))
    <= chernoff_bound mean (alpha - 1).
  Proof.
    intros Hds Hmean Halpha.
    set (X := fun face => match face with Some x => indicator (p x) | None => 0 end).
    eapply Rle_trans; [| apply (chernoff_by_factor X (map with_blank ds)); [| | easy]].
    - unfold chance, draw. rewrite expect_image. apply Req_le, expect_ext. intros faces _.
      do 2 f_equal.
      unfold shown. rewrite count_add_up, add_up_flat_map. apply add_up_ext.
      intros [] _; simpl; lra.
    - apply Forall_map. revert Hds. apply Forall_impl. intros d Hd.
      split; [now apply distribution_with_blank |].
      intros [] _; [apply indicator_range | simpl; lra].
    - unfold chance in Hmean. rewrite expect_concat in Hmean. rewrite add_up_map.
      eapply Rle_trans; [| apply Hmean]. apply add_up_le. intros d _. simpl. rewrite expect_image.
      simpl. lra.
  Qed.

  (** * One request against all the others

      A test of a path asks how many others meet it, and gets no harder as others are removed. *)

  Definition easier_with_fewer (test : list A -> bool) : Prop :=
    forall o o', part o o' -> test o' = true -> test o = true.

  Lemma order_is_ignored test a x b :
    easier_with_fewer test -> test (a ++ x :: b) = test (x :: a ++ b).
  Proof.
    intros Htest. apply eq_true_iff_eq.
    split; apply Htest; intros p; rewrite !count_cons, !count_app, !count_cons; lia.
  Qed.

  Lemma easier_beside test x : easier_with_fewer test -> easier_with_fewer (fun o => test (x :: o)).
  Proof.
    intros Htest o o' Hpart. apply Htest. intros p. rewrite !count_cons. now apply Z.add_le_mono_l.
  Qed.

  (** To judge a sum over what is drawn, fix each die's face in turn, and roll the others. *)
  Lemma each_drawn ds (gain : A -> list A -> R) :
    Forall die ds -> (forall y a x b, gain y (a ++ x :: b) = gain y (x :: a ++ b)) ->
    (forall before d behind x, ds = before ++ d :: behind -> In x (outcomes d) ->
       0 <= expect (draw (before ++ behind)) (fun o => gain x (x :: o))) ->
    0 <= expect (draw ds) (fun o => add_up (fun x => gain x o) o).
  Proof.
    intros Hds. revert gain. induction Hds as [| d ds [Hd _] _ IH]; intros gain Horder Hfixed.
    { rewrite expect_draw_nil. simpl. lra. }
    (* The first die is averaged into the gain of the others. *)
    set (averaged := fun y o => (1 - mass d) * gain y o + expect d (fun x => gain y (x :: o))).
    assert (Hfirst : 0 <= expect d (fun x => expect (draw ds) (fun o => gain x (x :: o)))).
    { apply expect_nonneg; [easy |]. intros x. now apply (Hfixed []). }
    assert (Hothers : 0 <= expect (draw ds) (fun o => add_up (fun y => averaged y o) o)).
    { apply IH; unfold averaged.
      - intros y a x b. rewrite Horder. f_equal. apply expect_ext. intros z _.
        exact (eq_trans (Horder y (z :: a) x b) (eq_sym (Horder y [z] x (a ++ b)))).
      - intros before d' behind y -> Hy. specialize (Hfixed (d :: before) d' behind y eq_refl Hy).
        cbn [app] in Hfixed. rewrite expect_draw, expect_swap in Hfixed.
        rewrite expect_add, expect_scale. eapply Rle_trans; [apply Hfixed |]. apply Req_le. f_equal.
        apply expect_ext. intros o _. apply expect_ext. intros x _. apply (Horder y [y] x o). }
    unfold averaged in Hothers.
    erewrite expect_ext in Hothers
      by (intros; now rewrite add_up_add, add_up_scale, <- expect_add_up).
    rewrite expect_add, expect_scale, expect_swap in Hothers.
    rewrite expect_draw. cbn [add_up]. erewrite (expect_ext d) by (intros; now rewrite expect_add).
    rewrite expect_add. lra.
  Qed.

  Lemma share_of_drawn ds (p q : A -> list A -> bool) share :
    Forall die ds -> (forall x, easier_with_fewer (p x)) -> (forall x, easier_with_fewer (q x)) ->
    (forall before d behind x, ds = before ++ d :: behind -> In x (outcomes d) ->
       share * chance (draw (before ++ behind)) (fun o => p x (x :: o))
       <= chance (draw (before ++ behind)) (fun o => q x (x :: o))) ->
    share * expect (draw ds) (fun o => IZR (count (fun x => p x o) o))
    <= expect (draw ds) (fun o => IZR (count (fun x => q x o) o)).
  Proof.
    intros Hds Hp Hq Hfixed.
    enough (E : 0 <= expect (draw ds) (fun o =>
      add_up (fun x => indicator (q x o) + - share * indicator (p x o)) o)).
    { erewrite expect_ext in E by (intros; now rewrite add_up_add, add_up_scale, <- !count_add_up).
      rewrite expect_add, expect_scale in E. lra. }
    apply each_drawn;
      [easy | intros; now rewrite (order_is_ignored (p y)), (order_is_ignored (q y)) |].
    intros before d behind x E Hx. specialize (Hfixed _ _ _ _ E Hx). unfold chance in Hfixed.
    rewrite expect_add, expect_scale. lra.
  Qed.

  (** * Harris's inequality *)

  (** The test sees whether each die shows something, but not what. *)
  Definition sees_only_coins ds (test : list A -> bool) : Prop :=
    forall d x y a b, In d ds -> In x (outcomes d) -> In y (outcomes d) ->
    test (a ++ x :: b) = test (a ++ y :: b).

  Lemma harris ds p q :
    Forall die ds -> easier_with_fewer p -> easier_with_fewer q -> sees_only_coins ds q ->
    chance (draw ds) p * chance (draw ds) q <= chance (draw ds) (fun o => p o && q o).
  Proof.
    intros Hds. revert p q. induction Hds as [| d ds [Hd Hmass] Hds IH]; intros p q Hp Hq Hcoins.
    { unfold chance. rewrite !expect_draw_nil, indicator_and. lra. }
    set (beside := fun (test : list A -> bool) x => chance (draw ds) (fun o => test (x :: o))).
    assert (Hsplit : forall test, chance (draw (d :: ds)) test =
      (1 - mass d) * chance (draw ds) test + expect d (beside test))
      by (intros; apply expect_draw).
    assert (Hharder :
      forall test x, easier_with_fewer test -> beside test x <= chance (draw ds) test).
    { intros test x Htest. apply chance_le; [now apply distribution_draw |]. intros o _.
      apply Htest.
      intros ?. rewrite count_cons. lia. }
    (* The chance of q takes just two values: for a blank, and for any face. *)
    assert (exists heads, heads <= chance (draw ds) q /\ forall x, In x (outcomes d) ->
      beside q x = heads) as (heads & Hheads & Hfaces).
    { destruct d as [| [w y] d']; [exists (chance (draw ds) q); now split; [lra |] |].
      exists (beside q y). split; [auto |]. intros x Hx. apply expect_ext. intros o _. f_equal.
      apply (Hcoins ((w, y) :: d') x y []); simpl; auto. }
    assert (Hblank := IH p q Hp Hq (fun d' x y a b Hd' => Hcoins d' x y a b (or_intror Hd'))).
    assert (Hface : heads * expect d (beside p) <= expect d (beside (fun o => p o && q o))).
    { rewrite <- expect_scale. apply expect_le; [easy |]. intros x Hx.
      rewrite <- (Hfaces x Hx), Rmult_comm.
      apply IH; auto using easier_beside. intros d' y z a b Hd'. apply (Hcoins d' y z (x :: a)).
      now right. }
    assert (Hlower : expect d (beside p) <= chance (draw ds) p * mass d).
    { rewrite <- expect_const. apply expect_le; auto. }
    rewrite !Hsplit, (expect_ext d (beside q) _ Hfaces), expect_const.
    assert (0 <= (1 - mass d) *
      ((chance (draw ds) q - heads) * (chance (draw ds) p * mass d - expect d (beside p))))
      by (repeat apply Rmult_le_pos; lra).
    apply (Rmult_le_compat_l (1 - mass d)) in Hblank; lra.
  Qed.
End Draws.

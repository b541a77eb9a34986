(** Sums of reals, and expectations over weighted lists. *)

From Coq Require Export Lra.
From Pktref Require Export Lib.Counting Spec.Chance.
Local Open Scope R_scope.

Lemma at_most_spec x y : reflect (x <= y) (at_most x y).
Proof. unfold at_most. destruct (Rle_dec x y); now constructor. Qed.

Lemma at_most_iff x y : at_most x y = true <-> x <= y.
Proof. now destruct (at_most_spec x y). Qed.

Lemma indicator_range b : 0 <= indicator b <= 1.
Proof. destruct b; simpl; lra. Qed.

Lemma indicator_le a b : (a = true -> b = true) -> indicator a <= indicator b.
Proof. destruct a, b; simpl; intros E; try lra; now specialize (E eq_refl). Qed.

Lemma indicator_and a b : indicator (a && b) = indicator a * indicator b.
Proof. destruct a, b; simpl; lra. Qed.

(** * Sums *)

Section Sums.
  Context {A : Type}.
  Implicit Types (f g : A -> R) (l : list A).

  Lemma add_up_le f g l : (forall x, In x l -> f x <= g x) -> add_up f l <= add_up g l.
  Proof. induction l; simpl; intros; [lra | apply Rplus_le_compat; auto]. Qed.

  Lemma add_up_ext f g l : (forall x, In x l -> f x = g x) -> add_up f l = add_up g l.
  Proof. induction l; simpl; intros; f_equal; auto. Qed.

  Lemma multiply_up_ext f g l :
    (forall x, In x l -> f x = g x) -> multiply_up f l = multiply_up g l.
  Proof. induction l; simpl; intros; f_equal; auto. Qed.

  Lemma add_up_app f l l' : add_up f (l ++ l') = add_up f l + add_up f l'.
  Proof. induction l; simpl; lra. Qed.

  Lemma add_up_add f g l : add_up (fun x => f x + g x) l = add_up f l + add_up g l.
  Proof. induction l; simpl; lra. Qed.

  Lemma add_up_scale k f l : add_up (fun x => k * f x) l = k * add_up f l.
  Proof. induction l; simpl; [| rewrite IHl]; lra. Qed.

  Lemma add_up_const k l : add_up (fun _ => k) l = IZR (size l) * k.
  Proof. induction l; [cbn; lra |]. rewrite size_cons, plus_IZR. simpl add_up. lra. Qed.

  Lemma add_up_nonneg f l : (forall x, In x l -> 0 <= f x) -> 0 <= add_up f l.
  Proof. intros E%add_up_le. rewrite add_up_const in E. lra. Qed.

  Lemma add_up_filter_le p f g l :
    (forall x, 0 <= g x) -> (forall x, p x = true -> f x <= g x) ->
    add_up f (filter p l) <= add_up g l.
  Proof.
    intros Hg Hf. induction l as [| x l IH]; simpl; [lra |]. specialize (Hg x).
    destruct (p x) eqn:E; [apply Hf in E; simpl |]; lra.
  Qed.

  Lemma count_add_up p l : IZR (count p l) = add_up (fun x => indicator (p x)) l.
  Proof. induction l; [easy |]. rewrite count_cons, plus_IZR, IHl. simpl. now destruct (p a). Qed.

  Lemma add_up_one `{Comparable A} x l :
    NoDup l -> In x l -> add_up (fun y => indicator (same x y)) l = 1.
  Proof.
    intros Hd Hx. rewrite <- count_add_up. f_equal.
    rewrite <- (sum_one (fun _ => 1%Z) x l) by easy. apply sum_ext. intros. lia.
  Qed.

  Lemma heaviest_spec (weigh : A -> R) first others :
    In (heaviest weigh first others) (first :: others) /\
    forall x, In x (first :: others) -> weigh x <= weigh (heaviest weigh first others).
  Proof.
    unfold heaviest. revert first. induction others as [| y l IH]; intros first; cbn [fold_left].
    - split; [now left | intros x [-> | []]; lra].
    - destruct (at_most_spec (weigh y) (weigh first));
        [destruct (IH first) as [Hin Hmost] | destruct (IH y) as [Hin Hmost]];
        (split; [simpl in *; tauto |]); pose proof (Hmost _ (or_introl eq_refl));
        intros x [<- | [<- | Hx]]; try lra; apply Hmost; now right.
  Qed.
End Sums.

Lemma add_up_map {A B} (f : B -> R) (g : A -> B) l :
  add_up f (map g l) = add_up (fun x => f (g x)) l.
Proof. induction l; simpl; congruence. Qed.

Lemma add_up_flat_map {A B} (f : B -> R) (g : A -> list B) l :
  add_up f (flat_map g l) = add_up (fun x => add_up f (g x)) l.
Proof. induction l; simpl; [easy |]. now rewrite add_up_app, IHl. Qed.

(** * Expectations *)

Section Expectations.
  Context {A : Type}.
  Implicit Types (d : weighted A) (f g : A -> R) (p q : A -> bool).

  Lemma expect_ext d f g : (forall x, In x (outcomes d) -> f x = g x) -> expect d f = expect d g.
  Proof. induction d as [| [w x] d IH]; simpl; intros E; [| rewrite E, IH]; auto. Qed.

  Lemma expect_le d f g :
    nonnegative d -> (forall x, In x (outcomes d) -> f x <= g x) -> expect d f <= expect d g.
  Proof.
    unfold nonnegative. induction d as [| [w x] d IH]; simpl; intros Hd E; [lra |].
    apply Rplus_le_compat; [apply Rmult_le_compat_l | apply IH]; eauto.
  Qed.

  Lemma expect_app d d' f : expect (d ++ d') f = expect d f + expect d' f.
  Proof. induction d as [| [w x] d IH]; simpl; lra. Qed.

  Lemma expect_add d f g : expect d (fun x => f x + g x) = expect d f + expect d g.
  Proof. induction d as [| [w x] d IH]; simpl; lra. Qed.

  Lemma expect_scale d k f : expect d (fun x => k * f x) = k * expect d f.
  Proof. induction d as [| [w x] d IH]; simpl; [| rewrite IH]; lra. Qed.

  Lemma expect_sub d f g : expect d (fun x => f x - g x) = expect d f - expect d g.
  Proof. induction d as [| [w x] d IH]; simpl; lra. Qed.

  Lemma expect_const d k : expect d (fun _ => k) = k * mass d.
  Proof. unfold mass. rewrite <- expect_scale. apply expect_ext. intros. lra. Qed.

  Lemma expect_zero d f : (forall x, In x (outcomes d) -> f x = 0) -> expect d f = 0.
  Proof. intros ->%expect_ext. rewrite expect_const. lra. Qed.

  Lemma expect_nonneg d f : nonnegative d -> (forall x, In x (outcomes d) -> 0 <= f x) ->
    0 <= expect d f.
  Proof. intros Hd E. apply (expect_le d) in E; [| easy]. rewrite expect_const in E. lra. Qed.

  Lemma expect_scaled k d f : expect (scaled k d) f = k * expect d f.
  Proof. induction d as [| [w x] d IH]; simpl; [| rewrite IH]; lra. Qed.

  Lemma expect_part_with p d f :
    expect (part_with p d) f = expect d (fun x => indicator (p x) * f x).
  Proof. induction d as [| [w x] d IH]; simpl; [easy |]. destruct (p x); simpl; lra. Qed.

  Lemma expect_certainly x f : expect (certainly x) f = f x.
  Proof. simpl. lra. Qed.

  Lemma expect_add_up {B} d (f : B -> A -> R) l :
    expect d (fun x => add_up (fun y => f y x) l) = add_up (fun y => expect d (f y)) l.
  Proof. induction l; simpl; [now apply expect_zero |]. now rewrite expect_add, IHl. Qed.

  Lemma expect_concat (ds : list (weighted A)) f :
    expect (concat ds) f = add_up (fun d => expect d f) ds.
  Proof. induction ds; simpl; [easy |]. now rewrite expect_app, IHds. Qed.

  Lemma expect_by_classes {K} `{Comparable K} (class : A -> K) d f :
    expect d f = add_up (fun k => expect d (fun x => indicator (same (class x) k) * f x))
                        (distinct (map class (outcomes d))).
  Proof.
    rewrite <- expect_add_up. apply expect_ext. intros x Hx.
    rewrite (add_up_ext _ (fun k => f x * indicator (same (class x) k))) by (intros; lra).
    rewrite add_up_scale, add_up_one; [lra | apply distinct_NoDup | now apply in_distinct, in_map].
  Qed.

  Lemma mass_nonneg d : nonnegative d -> 0 <= mass d.
  Proof. intros. apply expect_nonneg; intros; [easy | lra]. Qed.

  Lemma chance_nonneg d p : nonnegative d -> 0 <= chance d p.
  Proof. intros. apply expect_nonneg; intros; [easy | apply indicator_range]. Qed.

  Lemma chance_le d p q :
    nonnegative d -> (forall x, In x (outcomes d) -> p x = true -> q x = true) ->
    chance d p <= chance d q.
  Proof. intros Hd E. apply expect_le; auto using indicator_le. Qed.

  Lemma chance_not d p : distribution d -> chance d (fun x => negb (p x)) = 1 - chance d p.
  Proof.
    intros [_ <-]. unfold mass, chance. rewrite <- expect_sub. apply expect_ext.
    intros x _. destruct (p x); simpl; lra.
  Qed.

  (** The union bound. *)
  Lemma chance_some {B} d p (q : B -> A -> bool) family :
    nonnegative d ->
    (forall x, In x (outcomes d) -> p x = true -> exists y, In y family /\ q y x = true) ->
    chance d p <= add_up (fun y => chance d (q y)) family.
  Proof.
    intros Hd E. unfold chance. rewrite <- expect_add_up. apply expect_le; [easy |]. intros x Hx.
    rewrite <- (count_add_up (fun y => q y x)). destruct (p x) eqn:Hp; apply IZR_le.
    - apply E, (count_positive (fun y => q y x)) in Hp; [lia | easy].
    - apply count_nonneg.
  Qed.

  Lemma chance_either d p q r :
    nonnegative d -> (forall x, In x (outcomes d) -> p x = true -> q x = true \/ r x = true) ->
    chance d p <= chance d q + chance d r.
  Proof.
    intros Hd E.
    eapply Rle_trans; [apply (chance_some d p (fun test => test) [q; r] Hd) | simpl; lra].
    intros x Hx [Hp | Hp]%(E x Hx); [exists q | exists r]; simpl; auto.
  Qed.

  (** Markov's inequality. *)
  Lemma markov d p f k :
    nonnegative d -> 0 < k ->
    (forall x, In x (outcomes d) -> 0 <= f x /\ (p x = true -> k <= f x)) ->
    chance d p <= expect d f / k.
  Proof.
    intros Hd Hk E. apply (Rmult_le_reg_l k); [easy |].
    replace (k * (expect d f / k)) with (expect d f) by (field; lra).
    unfold chance. rewrite <- expect_scale. apply expect_le; [easy |]. intros x [? Hp]%E.
    destruct (p x); simpl; [specialize (Hp eq_refl) |]; lra.
  Qed.

  Lemma outcomes_scaled k d : outcomes (scaled k d) = outcomes d.
  Proof. unfold outcomes, scaled. now rewrite map_map. Qed.

  Lemma outcomes_part_with p d x : In x (outcomes (part_with p d)) <->
    In x (outcomes d) /\ p x = true.
  Proof.
    unfold outcomes, part_with. rewrite !in_map_iff. setoid_rewrite filter_In.
    split; [intros (y & <- & ? & ?) | intros [(y & <- & ?) ?]]; eauto.
  Qed.

  Lemma outcomes_concat (ds : list (weighted A)) x :
    In x (outcomes (concat ds)) <-> exists d, In d ds /\ In x (outcomes d).
  Proof. unfold outcomes. rewrite concat_map, <- flat_map_concat_map. apply in_flat_map. Qed.

  Lemma nonnegative_scaled k d : 0 <= k -> nonnegative d -> nonnegative (scaled k d).
  Proof. intros Hk Hd w x ([v y] & [= <- <-] & ?%Hd)%in_map_iff. nra. Qed.

  Lemma nonnegative_app d d' : nonnegative d -> nonnegative d' -> nonnegative (d ++ d').
  Proof. intros Hd Hd' w x [|]%in_app_or; eauto. Qed.

  Lemma distribution_certainly (x : A) : distribution (certainly x).
  Proof. split; [intros w y [[= <- _] | []] | cbn]; lra. Qed.
End Expectations.

Section Images.
  Context {A B : Type} (g : A -> B) (d : weighted A).

  Lemma expect_image f : expect (image g d) f = expect d (fun x => f (g x)).
  Proof. induction d as [| [w x] rest IH]; simpl; congruence. Qed.

  Lemma outcomes_image : outcomes (image g d) = map g (outcomes d).
  Proof. unfold outcomes, image. now rewrite !map_map. Qed.

  Lemma nonnegative_image : nonnegative d -> nonnegative (image g d).
  Proof. now intros Hd w x ([v y] & [= <- <-] & ?%Hd)%in_map_iff. Qed.

  Lemma distribution_image : distribution d -> distribution (image g d).
  Proof.
    intros [? ?]. split; [now apply nonnegative_image | unfold mass; now rewrite expect_image].
  Qed.

  Lemma expect_swap (d' : weighted B) f :
    expect d (fun x => expect d' (f x)) = expect d' (fun y => expect d (fun x => f x y)).
  Proof.
    induction d as [| [w x] rest IH]; simpl; [symmetry; now apply expect_zero |].
    now rewrite expect_add, expect_scale, IH.
  Qed.
End Images.

(** * Independence *)

Section Independence.
  Context {A : Type}.
  Implicit Types (d : weighted A) (ds : list (weighted A)).

  Lemma expect_independent d ds f :
    expect (independent (d :: ds)) f =
    expect d (fun x => expect (independent ds) (fun xs => f (x :: xs))).
  Proof.
    simpl. induction d as [| [w x] d IH]; simpl; [easy |].
    now rewrite expect_app, expect_scaled, expect_image, IH.
  Qed.

  Lemma distribution_independent ds : Forall distribution ds -> distribution (independent ds).
  Proof.
    induction 1 as [| d ds [Hd Hm] _ [IHd IHm]]; [apply distribution_certainly |]. split.
    - intros w xs ([v x] & Hv%Hd & Hin)%in_flat_map. revert w xs Hin.
      now apply nonnegative_scaled, nonnegative_image.
    - unfold mass in *. now rewrite expect_independent, IHm.
  Qed.

  Lemma outcomes_independent ds xs :
    In xs (outcomes (independent ds)) -> Forall2 (fun d x => In x (outcomes d)) ds xs.
  Proof.
    revert xs. induction ds as [| d ds IH]; intros xs; [intros [<- | []]; constructor |].
    cbn [independent]. rewrite flat_map_concat_map.
    intros (? & (p & <- & Hp)%in_map_iff & Hin)%outcomes_concat.
    rewrite outcomes_scaled, outcomes_image in Hin. apply in_map_iff in Hin as (ys & <- & Hys).
    constructor; [now apply in_map | auto].
  Qed.

  (** What is at least a function of one variable has at least that function's mean. *)
  Lemma independent_dominates ds d (g : A -> R) (f : list A -> R) :
    Forall distribution ds -> In d ds -> (forall x xs, In x xs -> g x <= f xs) ->
    expect d g <= expect (independent ds) f.
  Proof.
    intros Hds. revert f. induction Hds as [| d' ds [Hd Hm] Hds IH]; intros f Hin E; [easy |].
    destruct (distribution_independent ds Hds) as [Hn Hone]. rewrite expect_independent.
    destruct Hin as [-> | Hin].
    - apply expect_le; [easy |]. intros x _. rewrite <- (Rmult_1_r (g x)), <- Hone, <- expect_const.
      apply expect_le; auto with datatypes.
    - rewrite <- (Rmult_1_r (expect d g)), <- Hm, <- expect_const.
      apply expect_le; auto with datatypes.
  Qed.
End Independence.

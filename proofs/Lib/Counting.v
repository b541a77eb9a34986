(** Counting in lists. *)

From Coq Require Export Bool Lia ZifyBool.
From Pktref Require Export Spec.Finite Lib.Sums.

Section Equality.
  Context {A : Type} `{Comparable A}.
  Implicit Types x y : A.

  Lemma same_spec x y : reflect (x = y) (same x y).
  Proof. unfold same. destruct (compare_equal x y); now constructor. Qed.

  Lemma same_iff x y : same x y = true <-> x = y.
  Proof. now destruct (same_spec x y). Qed.

  Lemma same_refl x : same x x = true.
  Proof. now apply same_iff. Qed.

  Lemma same_not x y : x <> y -> same x y = false.
  Proof. now destruct (same_spec x y). Qed.

  Lemma member_iff x l : member x l = true <-> In x l.
  Proof.
    unfold member. rewrite existsb_exists. setoid_rewrite same_iff.
    split; [now intros (y & ? & ->) | eauto].
  Qed.

  Lemma member_spec x l : reflect (In x l) (member x l).
  Proof. apply iff_reflect. symmetry. apply member_iff. Qed.

  Lemma in_distinct x l : In x (distinct l) <-> In x l.
  Proof. apply nodup_In. Qed.

  Lemma distinct_NoDup (l : list A) : NoDup (distinct l).
  Proof. apply NoDup_nodup. Qed.
End Equality.

Section Counting.
  Context {A : Type}.
  Implicit Types (p q r : A -> bool) (l : list A).

  Lemma count_nil p : count p [] = 0.
  Proof. reflexivity. Qed.

  Lemma count_cons p x l : count p (x :: l) = Z.b2z (p x) + count p l.
  Proof. reflexivity. Qed.

  Lemma count_app p l l' : count p (l ++ l') = count p l + count p l'.
  Proof. apply sum_app. Qed.

  Lemma count_nonneg p l : 0 <= count p l.
  Proof. apply sum_nonneg. intros. lia. Qed.

  Lemma size_cons (x : A) l : size (x :: l) = 1 + size l.
  Proof. unfold size. simpl length. lia. Qed.

  Lemma size_count l : size l = count (fun _ => true) l.
  Proof. induction l; [easy |]. now rewrite size_cons, IHl. Qed.

  Lemma count_ext p q l : (forall x, In x l -> p x = q x) -> count p l = count q l.
  Proof. intros E. apply sum_ext. intros x Hx. now rewrite E. Qed.

  Lemma count_le p q l : (forall x, In x l -> p x = true -> q x = true) -> count p l <= count q l.
  Proof. intros E. apply sum_le. intros x Hx. specialize (E x Hx). lia. Qed.

  Lemma count_either p q r l :
    (forall x, In x l -> p x = true -> q x = true \/ r x = true) ->
    count p l <= count q l + count r l.
  Proof.
    intros E. unfold count. rewrite <- sum_add. apply sum_le. intros x Hx. specialize (E x Hx). lia.
  Qed.

  Lemma count_both p q r l :
    (forall x, In x l -> Z.b2z (q x) + Z.b2z (r x) <= Z.b2z (p x)) ->
    count q l + count r l <= count p l.
  Proof. intros E. unfold count. rewrite <- sum_add. now apply sum_le. Qed.

  Lemma count_none p l : (forall x, In x l -> p x = true -> False) -> count p l = 0.
  Proof. intros E. apply sum_zero. intros x Hx. specialize (E x Hx). lia. Qed.

  Lemma count_positive p l : 0 < count p l <-> exists x, In x l /\ p x = true.
  Proof.
    split.
    - destruct (existsb p l) eqn:E; [now rewrite <- existsb_exists |].
      rewrite count_none; [lia |]. intros x Hx Hp.
      assert (existsb p l = true) by (apply existsb_exists; eauto). congruence.
    - intros (x & (a & b & ->)%in_split & Hp). rewrite count_app, count_cons.
      pose proof (count_nonneg p a). pose proof (count_nonneg p b). lia.
  Qed.

  (** To bound a count, one may assume that something is counted. *)
  Lemma count_bounded p l M :
    0 <= M -> (forall x, In x l -> p x = true -> count p l <= M) -> count p l <= M.
  Proof.
    intros HM E.
    destruct (Z_lt_le_dec 0 (count p l)) as [(x & ? & ?)%count_positive |]; [eauto | lia].
  Qed.

  Lemma count_filter p q l : count p (filter q l) = count (fun x => q x && p x) l.
  Proof.
    induction l as [| x l IH]; [easy |]. simpl filter. rewrite count_cons.
    destruct (q x); rewrite ?count_cons; lia.
  Qed.

  Lemma size_filter p l : size (filter p l) = count p l.
  Proof. rewrite size_count, count_filter. apply count_ext. intros. lia. Qed.

  Lemma count_incl p l l' : NoDup l -> incl l l' -> count p l <= count p l'.
  Proof.
    intros Hd Hi. rewrite <- !size_filter. apply inj_le, NoDup_incl_length.
    - now apply NoDup_filter.
    - intros x. rewrite !filter_In. intuition.
  Qed.

  Lemma count_unique p l :
    NoDup l -> (forall x y, In x l -> In y l -> p x = true -> p y = true -> x = y) ->
    count p l <= 1.
  Proof.
    induction 1 as [| x l Hx _ IH]; intros E; [easy |]. rewrite count_cons.
    destruct (p x) eqn:Hp; [| apply IH; intros; apply E; simpl; auto].
    rewrite count_none; [easy |]. intros y Hy Hq. rewrite (E x y) in Hx; simpl; auto.
  Qed.

  Lemma sum_const k l : sum (fun _ => k) l = size l * k.
  Proof. induction l; [easy |]. rewrite size_cons. simpl sum. lia. Qed.

  Lemma sum_one `{Comparable A} (f : A -> Z) x l :
    NoDup l -> In x l -> sum (fun y => Z.b2z (same x y) * f y) l = f x.
  Proof.
    intros Hd (a & b & ->)%in_split. apply NoDup_remove_2 in Hd.
    rewrite sum_app. cbn [sum]. rewrite same_refl, !sum_zero; [lia | |];
      intros y Hy; rewrite same_not; auto; intros ->; auto with datatypes.
  Qed.

  (** [l] has no more of anything than [l'] has. *)
  Definition part l l' : Prop := forall p, count p l <= count p l'.

  Lemma part_filter p l : part (filter p l) l.
  Proof. intros q. rewrite count_filter. apply count_le. intros. lia. Qed.

  Lemma part_incl `{Comparable A} l l' : part l l' -> incl l l'.
  Proof.
    intros E x Hx.
    assert (Hc : 0 < count (same x) l) by (apply count_positive; eauto using same_refl).
    assert (Hc' : 0 < count (same x) l') by (specialize (E (same x)); lia).
    now apply count_positive in Hc' as (y & ? & ->%same_iff).
  Qed.
End Counting.

Lemma sum_map {A B} (f : B -> Z) (g : A -> B) l : sum f (map g l) = sum (fun x => f (g x)) l.
Proof. induction l; simpl; congruence. Qed.

Lemma count_map {A B} (p : B -> bool) (g : A -> B) l :
  count p (map g l) = count (fun x => p (g x)) l.
Proof. unfold count. now rewrite sum_map. Qed.

Lemma size_map {A B} (g : A -> B) l : size (map g l) = size l.
Proof. unfold size. now rewrite map_length. Qed.

Lemma count_flat_map {A B} (p : B -> bool) (g : A -> list B) l :
  count p (flat_map g l) = sum (fun x => count p (g x)) l.
Proof. induction l; [easy |]. simpl. now rewrite count_app, IHl. Qed.

(** A union bound: whatever passes [p] passes one of the tests in a family. *)
Lemma count_some {A B} (p : A -> bool) (q : B -> A -> bool) l family :
  (forall x, In x l -> p x = true -> exists y, In y family /\ q y x = true) ->
  count p l <= sum (fun y => count (q y) l) family.
Proof.
  intros E. unfold count. rewrite sum_swap. apply sum_le. intros x Hx.
  pose proof (count_nonneg (fun y => q y x) family) as Hn. unfold count in Hn.
  destruct (p x) eqn:Hp; [| easy].
  apply E, (count_positive (fun y => q y x)) in Hp; [| easy]. unfold count in Hp. lia.
Qed.

(** * Ranges *)

Lemma in_range x low n : In x (range low n) <-> low <= x < low + n.
Proof.
  unfold range. rewrite in_map_iff. setoid_rewrite in_seq.
  split; [intros (i & ? & ?) | exists (Z.to_nat (x - low))]; lia.
Qed.

Lemma size_range low n : 0 <= n -> size (range low n) = n.
Proof. unfold size, range. rewrite map_length, seq_length. lia. Qed.

Lemma range_NoDup low n : NoDup (range low n).
Proof. apply FinFun.Injective_map_NoDup; [intros i j; lia | apply seq_NoDup]. Qed.

(** * Classes *)

Section Classes.
  Context {A K : Type} `{Comparable K} (class : A -> K).

  Definition class_size (k : K) (l : list A) : Z := count (fun x => same (class x) k) l.

  Lemma size_by_classes ks l :
    NoDup ks -> incl (map class l) ks -> size l = sum (fun k => class_size k l) ks.
  Proof.
    intros Hd Hi. rewrite size_count. unfold class_size, count. rewrite sum_swap.
    apply sum_ext. intros x Hx. rewrite <- (sum_one (fun _ => Z.b2z true) (class x) ks) at 1;
      auto using in_map. apply sum_ext. intros. lia.
  Qed.

  (** What holds of the sizes class by class holds of the whole. *)
  Lemma share_by_classes a b l l' :
    (forall k, class_size k l * a <= class_size k l' * b) -> size l * a <= size l' * b.
  Proof.
    intros E. rewrite !(size_by_classes (distinct (map class (l ++ l')))), !sum_scale;
      auto using distinct_NoDup, sum_le;
      intros k Hk; apply in_distinct; rewrite map_app; auto with datatypes.
  Qed.

  Lemma NoDup_classes l : NoDup (map class l) <-> forall k, class_size k l <= 1.
  Proof.
    split.
    - intros Hd k. unfold class_size. rewrite <- (count_map (fun y => same y k)).
      apply count_unique; [easy |]. now intros x y _ _ ->%same_iff ->%same_iff.
    - unfold class_size. induction l as [| x l IH]; intros E; constructor.
      + intros (y & Hy & Hin)%in_map_iff. specialize (E (class x)).
        rewrite count_cons, same_refl in E.
        enough (0 < count (fun y => same (class y) (class x)) l) by lia.
        apply count_positive. exists y. now rewrite same_iff.
      + apply IH. intros k. specialize (E k). rewrite count_cons in E. lia.
  Qed.

  Lemma part_NoDup l l' : part l l' -> NoDup (map class l') -> NoDup (map class l).
  Proof. rewrite !NoDup_classes. intros E F k. etransitivity; [apply E | apply F]. Qed.

  (** Keep the first [limit k] items of each class [k]. *)
  Fixpoint firsts (limit : K -> Z) (l : list A) : list A :=
    match l with
    | [] => []
    | x :: rest =>
      if 0 <? limit (class x)
      then x :: firsts (fun k => limit k - Z.b2z (same (class x) k)) rest
      else firsts limit rest
    end.

  Lemma firsts_part limit l : part (firsts limit l) l.
  Proof.
    intros p. revert limit. induction l as [| x l IH]; intros limit; [easy |]. cbn [firsts].
    destruct (0 <? _); rewrite !count_cons; [apply Z.add_le_mono_l, IH |].
    specialize (IH limit). lia.
  Qed.

  Lemma firsts_size limit l k :
    0 <= limit k -> class_size k (firsts limit l) = Z.min (limit k) (class_size k l).
  Proof.
    unfold class_size. revert limit. induction l as [| x l IH]; intros limit Hk; cbn [firsts].
    - rewrite count_nil. lia.
    - pose proof (count_nonneg (fun x => same (class x) k) l).
      destruct (0 <? _) eqn:Hl; rewrite !count_cons, IH;
        destruct (same_spec (class x) k); subst; lia.
  Qed.
End Classes.

Lemma count_by_classes {A B K} `{Comparable K} (class : A -> K) (class' : B -> K) p q l l' :
  (forall k, count (fun x => same (class x) k && p x) l
    <= count (fun y => same (class' y) k && q y) l') ->
  count p l <= count q l'.
Proof.
  intros E. rewrite <- !size_filter, <- (size_map class), <- (size_map class').
  apply (Z.mul_le_mono_pos_r _ _ 1); [easy |]. apply (share_by_classes (fun k => k)). intros k.
  unfold class_size. rewrite !count_map, !count_filter, !Z.mul_1_r.
  erewrite count_ext, (count_ext _ _ l') by (intros; apply andb_comm). apply E.
Qed.

(** * Induction on an integer rank that has a floor *)

Lemma rank_induction {A} (rank : A -> Z) (low : Z) (P : A -> Prop) :
  (forall x, rank x < low -> P x) ->
  (forall x, (forall y, rank y < rank x -> P y) -> P x) ->
  forall x, P x.
Proof.
  intros Hbase Hstep x. assert (exists n, rank x < low + Z.of_nat n) as [n Hn].
  { exists (Z.to_nat (rank x - low + 1)). lia. }
  revert x Hn. induction n; intros x Hn; [apply Hbase; lia |].
  apply Hstep. intros y Hy. apply IHn. lia.
Qed.

Lemma list_ceiling {A} (rank : A -> Z) l : exists high, forall x, In x l -> rank x <= high.
Proof.
  induction l as [| x l [high IH]]; [now exists 0 |].
  exists (Z.max high (rank x)). intros y [-> | Hy%IH]; lia.
Qed.

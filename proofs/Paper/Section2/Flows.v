(** What every argument about fractional flows needs: scaling them, and taking a part. *)

From Pktref Require Export Paper.Section2.Paths Lib.Expectation.
Local Open Scope R_scope.

Lemma flow_nonnegative rs room F : flow rs room F -> nonnegative F.
Proof. intros HF w t ?%(flow_positive _ _ _ HF). lra. Qed.

Lemma flow_scaled rs room room' F k :
  0 < k <= 1 -> (forall a, k * room a <= room' a) -> flow rs room F -> flow rs room' (scaled k F).
Proof.
  intros Hk Hroom [Hpos Hserves Hdemands Hfits]. split.
  - intros w t ([v u] & [= <- <-] & ?%Hpos)%in_map_iff. nra.
  - now rewrite outcomes_scaled.
  - intros j. specialize (Hdemands j). unfold amount, chance in *. rewrite expect_scaled. nra.
  - intros e. specialize (Hfits e). specialize (Hroom (way e)). unfold flow_on, chance in *.
    rewrite expect_scaled. nra.
Qed.

Lemma chance_part_with {A} (test event : A -> bool) d :
  chance (part_with test d) event = chance d (fun x => test x && event x).
Proof.
  unfold chance. rewrite expect_part_with. apply expect_ext. intros. now rewrite indicator_and.
Qed.

Lemma mass_part_with {A} (test : A -> bool) d : mass (part_with test d) = chance d test.
Proof. unfold mass. rewrite expect_part_with. apply expect_ext. intros. lra. Qed.

Lemma flow_part rs room F test : flow rs room F -> flow rs room (part_with test F).
Proof.
  intros HF. assert (Hless : forall event, chance (part_with test F) event <= chance F event).
  { intros. rewrite chance_part_with.
    apply chance_le; [eauto using flow_nonnegative | intros; lia]. }
  destruct HF as [Hpos Hserves Hdemands Hfits]. split.
  - now intros w t [?%Hpos _]%filter_In.
  - now intros t [?%Hserves _]%outcomes_part_with.
  - intros j. eapply Rle_trans; [apply Hless | apply Hdemands].
  - intros e. eapply Rle_trans; [apply Hless | apply Hfits].
Qed.

(** A packing is a flow in which each path carries 1. *)
Definition as_flow (P : list trip) : weighted trip := map (pair 1) P.

Lemma chance_as_flow P test : chance (as_flow P) test = IZR (count test P).
Proof. rewrite count_add_up. unfold chance. induction P; simpl; lra. Qed.

Lemma mass_as_flow P : mass (as_flow P) = IZR (size P).
Proof. rewrite size_count. apply (chance_as_flow P (fun _ => true)). Qed.

Lemma packing_is_flow rs B c P :
  packing rs (sizes B c) P -> flow rs (sizes (IZR B) (IZR c)) (as_flow P).
Proof.
  intros [Hkeys Hserves Hfits]. split.
  - intros w t (? & [= <- _] & _)%in_map_iff. lra.
  - unfold outcomes, as_flow. now rewrite map_map, map_id.
  - intros j. unfold amount. rewrite chance_as_flow. now apply IZR_le, (NoDup_classes key).
  - intros [v a]. unfold flow_on. rewrite chance_as_flow. destruct a; apply IZR_le, Hfits.
Qed.

(** If no edge carries more than [room], a family of edges meets at most [room] for each. *)
Lemma flow_through (p : trip -> bool) F es room :
  nonnegative F -> (forall e, flow_on F e <= room) ->
  (forall t, In t (outcomes F) -> p t = true -> exists e, In e es /\ uses e t = true) ->
  chance F p <= IZR (size es) * room.
Proof.
  intros HF Hfits E. eapply Rle_trans; [apply (chance_some F p uses es HF E) |].
  rewrite <- add_up_const. apply add_up_le. intros. apply Hfits.
Qed.

(** Moving every path keeps a flow, if it keeps the requests and the loads. *)
Lemma flow_image rs rs' room room' F (f : trip -> trip) :
  flow rs room F -> (forall t, key (f t) = key t) ->
  (forall t, In t (outcomes F) -> serves rs' (f t)) ->
  (forall e, chance F (fun t => uses e (f t)) <= room' (way e)) ->
  flow rs' room' (image f F).
Proof.
  intros [Hpos _ Hdemands _] Hkey Hserves Hfits. split.
  - now intros w t ([v u] & [= <- <-] & ?%Hpos)%in_map_iff.
  - rewrite outcomes_image. intros t (u & <- & ?)%in_map_iff. auto.
  - intros j. unfold amount, chance. rewrite expect_image.
    erewrite expect_ext; [apply (Hdemands j) |]. intros. simpl. now rewrite Hkey.
  - intros e. unfold flow_on, chance. rewrite expect_image. apply Hfits.
Qed.

Lemma mass_scaled {A} k (d : weighted A) : mass (scaled k d) = k * mass d.
Proof. apply expect_scaled. Qed.

Lemma mass_image {A B} (f : A -> B) d : mass (image f d) = mass d.
Proof. unfold mass. now rewrite expect_image. Qed.

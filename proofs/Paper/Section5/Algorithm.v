(** Theorems 4 and 5: the six steps deliver an explicit share of the fractional optimum. *)

From Pktref Require Export Paper.Section4.Lemma1 Paper.Section5.Scaling
  Paper.Section5.Step2BestClass.
From Pktref Require Export Paper.Section5.Step5Quadrant Paper.Section5.Step6Routing.
Local Open Scope R_scope.

(** Steps 4 to 6, with at most [on_edge] paths on a sketch edge. *)
Definition filter_and_route (evict : list trip -> list trip) (g : tiling) (gamma on_edge : Z)
    (rounded : list trip) : list trip :=
  let in_tile := tile_limit gamma (half g) in
  let exits := evict (filter_paths g on_edge in_tile rounded) in
  route_in_detail g gamma (limit_sides g (in_tile - on_edge) exits) rounded.

Section Tuned.
Context {tune : tuning}.

Definition bounded_flow (rs : demand) (gamma L : Z) (F : weighted trip) : Prop :=
  flow rs (fun _ => flow_capacity gamma) F /\ within L (outcomes F).

(** What is asked of the solver of step 1. *)
Definition near_best (rs : demand) (gamma L : Z) (F : weighted trip) : Prop :=
  bounded_flow rs gamma L F /\ forall F', bounded_flow rs gamma L F' ->
  (1 - epsilon) * mass F' <= mass F.

Definition finish_rounded (evict : list trip -> list trip) (g : tiling) (gamma : Z) :=
  filter_and_route evict g gamma (edge_limit gamma (half g)).

(** Steps 2 to 6. *)
Definition finish_randomized evict (gamma h : Z) (F : weighted trip) : weighted (list trip) :=
  image (finish_rounded evict (best_class h F) gamma) (round_flow (class_flow F (best_class h F))).

Definition evicts_best_class evict (gamma h : Z) (F : weighted trip) : Prop :=
  evicts evict (best_class h F) gamma (class_flow F (best_class h F)).

(** The product of the factors in docs/guarantee.md. *)
Definition randomized_share (B c h L : Z) : R :=
  let gamma := Z.min B c in
  uniform_share B c * (1 / 3) * lambda * (1 - epsilon) * (1 / 4) *
  filter_survival gamma h L * quadrant_survival * side_survival gamma h.

Section OneClass.
  Variables (rs : demand) (g : tiling) (gamma L : Z) (F : weighted trip) (evict :
    list trip -> list trip).
  Hypothesis Hinput : class_input rs g gamma L F.
  Hypothesis Hevict : evicts evict g gamma F.

  (** Whatever the dice show, the result is a packing, with the side limit's share of the exits. *)
  Lemma finish_rounded_spec P :
    In P (outcomes (round_flow F)) ->
    packing rs (fun _ => gamma) (finish_rounded evict g gamma P) /\
    side_survival gamma (half g) * IZR (size (evict (filtered g gamma P)))
    <= IZR (size (finish_rounded evict g gamma P)).
  Proof.
    intros HP. destruct (Hevict P HP) as [HX _]. pose proof Hinput as [Hhalf Hgamma HF _ _ _].
    pose proof (fun t => rounded_paths _ _ _ _ _ P t Hinput HP) as Hpaths.
    destruct (repaired_routing_succeeds _ _ _ _ Hhalf Hgamma (rounded_keys _ _ _ HF _ HP)
                (fun t Ht => proj2 (Hpaths t Ht)) HX) as (_ & Hkeys & Hfits & Hfinal).
    destruct (side_limit_spec _ _ _ _ Hhalf Hgamma HX) as (Hlimited & _ & _ & Hshare).
    { now intros t [?%Hpaths _]%filter_In. }
    unfold finish_rounded, filter_and_route. fold (filtered g gamma) (side_limit gamma (half g)).
    split; [split; [rewrite Hkeys; apply Hlimited | | easy] |].
    - intros t (u & [? _]%Hpaths & ? & _)%Hfinal. now apply (replaces_serves _ u).
    - now rewrite <- (size_map key (route_in_detail _ _ _ _)), Hkeys, size_map.
  Qed.

  Lemma class_share :
    filter_survival gamma (half g) L * quadrant_survival * side_survival gamma (half g) * mass F
    <= mean_size (image (finish_rounded evict g gamma) (round_flow F)).
  Proof.
    pose proof (dice_fair _ _ _ _ _ Hinput) as Hfair.
    pose proof (filter_keeps _ _ _ _ Hfair) as Hfilter.
    fold (round_flow F) in Hfilter.
    rewrite (rounded_size _ _ _ (input_flow _ _ _ _ _ Hinput)) in Hfilter.
    pose proof quadrant_survival_digits.
    apply (Rmult_le_compat_l quadrant_survival) in Hfilter; [| lra].
    pose proof (Rle_trans _ _ _ Hfilter (quadrants_keep _ _ _ _ _ _ Hinput Hevict)) as Hexits.
    assert (0.476 <= side_survival gamma (half g)) by (apply side_survival_digits; apply Hinput).
    apply (Rmult_le_compat_l (side_survival gamma (half g))) in Hexits; [| lra].
    eapply Rle_trans; [| eapply Rle_trans; [apply Hexits |]]; [lra |].
    unfold mean_size. rewrite !expect_image, <- expect_scale.
    apply expect_le; [apply distribution_draw, Hfair | apply finish_rounded_spec].
  Qed.
End OneClass.

Section Randomized.
  Variables (rs : demand) (B c h d L : Z) (F : weighted trip) (evict : list trip -> list trip).
  Let gamma := Z.min B c.

  Hypothesis B_positive : (0 < B)%Z.
  Hypothesis c_positive : (0 < c)%Z.
  Hypothesis h_positive : (0 < h)%Z.
  Hypothesis long_enough : (0 < 2 * d <= L)%Z.
  Hypothesis distances : every rs (fun r => (h <= distance r <= d)%Z).
  Hypothesis solved : near_best rs gamma L F.

  (** Scale to gamma, shorten by Lemma 1, and scale by lambda: step 1 must nearly match that. *)
  Lemma flow_share best :
    flow rs (sizes (IZR B) (IZR c)) best ->
    uniform_share B c * (1 / 3) * lambda * (1 - epsilon) * mass best <= mass F.
  Proof.
    intros (Huniform & Hmass)%scale_flow_spec; try easy. fold gamma in Huniform.
    apply (shorten_flow_spec d) in Huniform as (Hshort & Hlength & Hthird); try lia;
      [| now intros j r ?%distances].
    assert (0 < IZR gamma) by (apply IZR_lt; lia). pose proof lambda_digits.
    eapply Rle_trans;
      [| apply (proj2 solved (scaled lambda (shorten_flow d gamma gamma (scale_flow B c best))))].
    - rewrite mass_scaled, Hthird, Hmass. apply Req_le. field. lra.
    - split; [eapply flow_scaled, Hshort; [lra | intros []; apply Rle_refl] |].
      rewrite outcomes_scaled. intros t ?%Hlength. lia.
  Qed.

  Lemma best_class_input : class_input rs (best_class h F) gamma L (class_flow F (best_class h F)).
  Proof.
    destruct solved as [[HF Hlength] _].
    split; rewrite ?(tilings_half h _ (best_class_listed h F));
      [easy | lia | now apply flow_part | | |].
    - now intros t [?%Hlength _]%outcomes_part_with.
    - now intros t [_ ?]%outcomes_part_with.
    - now intros j r ?%distances.
  Qed.

  Hypothesis evicted : evicts_best_class evict gamma h F.

  Lemma randomized_valid :
    distribution (finish_randomized evict gamma h F) /\
    forall P, In P (outcomes (finish_randomized evict gamma h F)) -> packing rs (sizes B c) P.
  Proof.
    split; [eapply distribution_image, distribution_draw, dice_are_dice, best_class_input |].
    unfold finish_randomized. rewrite outcomes_image.
    intros ? (P & <- &
      [[? ? Hfits] _]%(finish_rounded_spec _ _ _ _ _ _ best_class_input evicted))%in_map_iff.
    split; try easy. intros e. rewrite Hfits. destruct (way e); simpl; lia.
  Qed.

  Lemma randomized_delivers best :
    flow rs (sizes (IZR B) (IZR c)) best ->
    randomized_share B c h L * mass best <= mean_size (finish_randomized evict gamma h F).
  Proof.
    intros Hflow%flow_share.
    eapply Rle_trans; [| apply (class_share _ _ _ _ _ _ best_class_input evicted)].
    rewrite (tilings_half h _ (best_class_listed h F)).
    pose proof (best_class_quarter h F h_positive (flow_nonnegative _ _ _ (proj1 (proj1 solved)))).
    eapply Rle_trans; [| apply Rmult_le_compat_l with
      (r1 := uniform_share B c * (1 / 3) * lambda * (1 - epsilon) * mass best / 4); [| lra]].
    - unfold randomized_share. fold gamma. lra.
    - pose proof quadrant_survival_digits.
      pose proof (side_survival_digits gamma h ltac:(lia) h_positive).
      apply Rmult_le_pos; [apply Rmult_le_pos; [apply Rmax_l |] |]; lra.
  Qed.
End Randomized.
End Tuned.

(** Every main theorem, stated in full. To audit the proofs, read this file, the folder Spec, and
    the definitions in the folder Paper that the paper's theorems name.

    [check], [accepts] and [proves_optimal] are the functions that verified-check runs. The theorems
    say all that need be known of them. audit.py lists what each theorem here assumes. *)

From Pktref Require Import Spec.Model Spec.Certificate Spec.Answer.
From Pktref Require Import Duality.Bound Checker.Formula Checker.Check.

(** * The certificate *)

(** Whatever the prices, if none is negative, no valid schedule is worth more than the formula. *)
Theorem certificate_bounds_value :
  forall i c dist s,
    admissible c -> cheapest i c dist -> valid i s -> value i s <= formula i c dist.
Proof. exact value_le_formula. Qed.

(** The formula always has a value, and only one. *)
Theorem certificate_formula_defined :
  forall i c, admissible c ->
    (exists dist, cheapest i c dist) /\
    forall dist dist', cheapest i c dist -> cheapest i c dist' ->
      formula i c dist = formula i c dist'.
Proof.
  intros i c Hc. destruct (proved_bound_is_formula i c Hc) as (dist & Hdist & _).
  split; [now exists dist | apply formula_unique].
Qed.

(** * The checker *)

(** A schedule with no claims is accepted exactly when it is valid. *)
Theorem checker_accepts_iff_valid :
  forall i s,
    let bare := {| routes := s; claimed_throughput := None; claimed_value := None;
                   claimed_bound := None |} in
    accepts (check i bare) = true <-> valid i s.
Proof. exact accepts_iff_valid. Qed.

(** An answer is accepted exactly when its schedule is valid and all its claims are true. *)
Theorem checker_accepts_iff_correct :
  forall i a, accepts (check i a) = true <-> correct i a.
Proof. exact accepts_iff_correct. Qed.

(** The counts that it reports are the schedule's. *)
Theorem checker_counts :
  forall i a,
    reported_throughput (check i a) = throughput i (routes a) /\
    reported_value (check i a) = value i (routes a).
Proof. exact check_counts. Qed.

(** No valid schedule exceeds a bound that it reports. *)
Theorem checker_bound_holds :
  forall i a b, reported_bound (check i a) = Some b -> forall s, valid i s -> value i s <= b.
Proof. exact reported_bound_holds. Qed.

(** That bound is exactly the formula's, and is reported whenever the claim is no lower. *)
Theorem checker_bound_is_formula :
  forall i a b,
    reported_bound (check i a) = Some b <->
    exists claim c dist,
      claimed_bound a = Some (claim, c) /\ admissible c /\ cheapest i c dist /\
      b = formula i c dist /\ b <= claim.
Proof. exact reported_bound_is_formula. Qed.

(** "Proved optimal" means optimal. *)
Theorem checker_optimal :
  forall i a, proves_optimal (check i a) = true -> optimal i (routes a).
Proof. exact proves_optimal_is_optimal. Qed.

(** * The paper

    In the order of the rows of [pktref lemmas]. An optimum appears as "every packing" or "every
    flow". Nothing is said of running time. *)

From Coq Require Import Permutation.
From Pktref Require Import Paper.Section5.Step1Compression Paper.Section5.Step6Crossbar.
From Pktref Require Import Paper.Solvers Paper.Printed.

(** ** Section 2: the grid *)

(** Schedules and packings correspond one to one, with the same size, and are valid together. *)
Theorem paper_reduction :
  forall i B c, plain i B c ->
    (forall s, length s = length (requests i) ->
       to_schedule i (to_packing i s) = s /\ size (to_packing i s) = throughput i s /\
       (valid i s <-> packing (demand_of i) (sizes B c) (to_packing i s))) /\
    (forall P, packing (demand_of i) (sizes B c) P ->
       Permutation (to_packing i (to_schedule i P)) P /\ valid i (to_schedule i P)).
Proof.
  intros i B c Hi. split.
  - intros s Hs. rewrite throughput_on_grid. auto using schedule_round_trip, valid_iff_packing.
  - intros P HP. split; [eapply packing_round_trip, HP | now apply (packing_gives_schedule i B c)].
Qed.

(** Packings and flows with paths of at most L edges carry over to the compressed time, and back.
    That time is short. *)
Theorem paper_time_compression :
  forall L m all, 0 < L -> 0 < m ->
    carries_over L (nth_error all) (compress_time L m all) (compress_path L m all) /\
    carries_over L (compress_time L m all) (nth_error all) (restore_path L m all) /\
    every (compress_time L m all) (fun r => release r <= size all * (L + m)).
Proof.
  intros L m all HL Hm. destruct (compression_spec L m all HL Hm). auto using compressed_early.
Qed.

(** Exactly one of the four shifts puts a vertex in a SW quadrant. *)
Theorem paper_tiling_classes :
  forall h v, 0 < h -> filter (fun g => in_class g v) (tilings h) = [class_of h v].
Proof. exact one_class. Qed.

(** A sketch has the path's tiles, an edge of the sketch graph for each crossing, and at most
    ceil(L / k) + 1 edges. *)
Theorem paper_sketch_length :
  forall g t L, 0 < half g -> size (word t) <= L ->
    (forall T, In T (vertices (sketch g t)) <-> exists v, In v (vertices t) /\ tile_of g v = T) /\
    (forall s, In s (edges (sketch g t)) ->
       exists e, In e (edges t) /\ way e = way s /\
                 tile_of g (start e) = start s /\ tile_of g (finish e) = finish s) /\
    size (edges (sketch g t)) <= (L + side g - 1) / side g + 1.
Proof. intros g t L Hg HL. auto using sketch_vertices, sketch_edge_stands_for, sketch_length. Qed.

(** ** Section 3: the categories *)

(** A distance lies in the range of its category, and from 5 nodes on in no other. Up to 5 nodes,
    where the thresholds can be out of order, it is very short. *)
Theorem paper_categories :
  forall n d, 1 <= d < n ->
    (d_min n (category_of n d) < IZR d <= d_max n (category_of n d))%R /\
    (forall k, 5 <= n -> (d_min n k < IZR d <= d_max n k)%R -> category_of n d = k) /\
    (n <= 5 -> category_of n d = VeryShort).
Proof.
  intros n d Hd. split; [now apply in_own_range |].
  split; intros; [now apply only_own_range | now apply few_nodes].
Qed.

(** ** Section 4: very short requests *)

Theorem paper_lemma1_fractional :
  forall d rs B c F, 0 < d -> every rs (fun r => distance r <= d) -> 0 <= B -> 0 < c ->
    flow rs (sizes (IZR B) (IZR c)) F ->
    flow rs (sizes (IZR B) (IZR c)) (shorten_flow d B c F) /\
    within (2 * d) (outcomes (shorten_flow d B c F)) /\
    (mass (shorten_flow d B c F) = IZR c / (IZR B + 2 * IZR c) * mass F)%R.
Proof. intros. now apply shorten_flow_spec. Qed.

Theorem paper_lemma1_integral :
  forall d rs B c P, 0 < d -> every rs (fun r => distance r <= d) -> 0 <= B -> 0 < c ->
    packing rs (sizes B c) P ->
    packing rs (sizes B c) (shorten_packing d c P) /\ within (2 * d) (shorten_packing d c P) /\
    c * size P <= 2 * (B + c) * size (shorten_packing d c P).
Proof. intros. now apply shorten_packing_spec. Qed.

(** Lemma 2, repaired, but for its running time. [js] lists the requests. A candidate that passes is
    a packing, some candidate with powers of two has half of any packing, and no path leaves its
    tile. *)
Theorem paper_lemma2 :
  forall rs js room g, NoDup js -> (forall j, rs j <> None -> In j js) -> 0 < half g ->
    (forall C, passes rs js room C -> exists P, map shape P = map shape C /\ packing rs room P) /\
    (forall P, packing rs room P -> within (half g) P ->
       exists C, passes rs js room C /\ within (half g) C /\ powers_of_two C /\
       size P <= 2 * size C) /\
    (forall t v, in_class g (origin t) = true -> size (word t) <= half g -> In v (vertices t) ->
       tile_of g v = tile_of g (origin t)).
Proof. intros. eauto 6 using candidate_is_packing, half_by_powers_of_two, confined. Qed.

(** As printed, its test lets one request take two paths. *)
Theorem paper_lemma2_as_printed :
  exists r C, passes_as_printed (nth_error [r]) [0%nat] (sizes 1 1) C /\ size C = 2.
Proof. exact delivered_twice. Qed.

(** ** Section 5: the randomized algorithm *)

Theorem paper_capacity_scaling :
  forall rs B c F, 0 < B -> 0 < c -> flow rs (sizes (IZR B) (IZR c)) F ->
    flow rs (sizes (IZR (Z.min B c)) (IZR (Z.min B c))) (scale_flow B c F) /\
    (mass (scale_flow B c F) = IZR (Z.min B c) / IZR (Z.max B c) * mass F)%R.
Proof. exact scale_flow_spec. Qed.

(** Theorem 2, for independent variables with finitely many values in [0, 1]. *)
Theorem paper_chernoff :
  forall A (X : A -> R) ds mean eps,
    (Forall (in_unit_interval X) ds -> add_up (fun d => expect d X) ds <= mean -> 0 < eps ->
     chance (independent ds) (fun xs => at_most ((1 + eps) * mean) (add_up X xs))
     <= exp (- beta eps * mean))%R.
Proof. exact @chernoff. Qed.

(** Corollary 1. Its bound is never below Theorem 2's. *)
Theorem paper_chernoff_corollary :
  forall A (X : A -> R) ds mean alpha,
    (Forall (in_unit_interval X) ds -> add_up (fun d => expect d X) ds <= mean -> 0 < alpha ->
     chance (independent ds) (fun xs => at_most (alpha * mean) (add_up X xs))
     <= Rpower (exp 1 / alpha) (alpha * mean) /\
     (1 < alpha -> chernoff_bound mean (alpha - 1) <= chernoff_corollary mean alpha))%R.
Proof.
  intros A X ds mean alpha Hds Hmean Halpha. split; [now apply corollary_holds |].
  apply corollary_is_weaker. now apply (Rle_trans _ _ _ (mean_nonneg X ds Hds)).
Qed.

(** The sharper tail that Claim 1 needs: t or more events, where at most [mean] are expected. *)
Theorem paper_factorial_tail :
  forall A (ds : list (weighted A)) p mean t,
    Forall die ds -> (chance (concat ds) p <= mean)%R -> 0 <= t ->
    (chance (draw ds) (fun o => (t <=? count p o)%Z) <= tail_bound mean t)%R.
Proof. exact @tail_bound_holds. Qed.

Theorem paper_best_class :
  forall h F, 0 < h -> nonnegative F ->
    In (best_class h F) (tilings h) /\ (mass F / 4 <= mass (class_flow F (best_class h F)))%R.
Proof. auto using best_class_listed, best_class_quarter. Qed.

(** Claim 4. Rounding gives requests paths of their own, uses each edge as often as the request's
    flow does, and treats the requests independently: the mean of a product is the product of the
    means. *)
Theorem paper_rounding :
  forall rs room F, flow rs room F ->
    distribution (round_flow F) /\
    (forall P, In P (outcomes (round_flow F)) -> NoDup (map key P) /\ forall t, In t P ->
      serves rs t) /\
    (forall j e, chance (round_flow F) (fun P => takes e (lookup P j)) =
      flow_on (own_flow F j) e) /\
    (forall f, expect (round_flow F) (fun P =>
      multiply_up (fun j => f j (lookup P j)) (keys_of F)) =
               multiply_up (fun j => expect (round_flow F) (fun P => f j (lookup P j)))
               (keys_of F)).
Proof.
  intros rs room F HF. split; [eapply distribution_draw, dice_are_dice, HF |].
  split; [eauto using rounded_keys, rounded_serves |].
  split; eauto using rounding_marginal, rounding_independent.
Qed.

(** Lemma 3. The event includes a load of exactly 4 lambda k gamma. *)
Theorem paper_lemma3 :
  forall rs g gamma L F s, class_input rs g gamma L F ->
    (chance (round_flow F) (fun P =>
      at_most (4 * edge_mean gamma (half g)) (IZR (count (crosses g s) P)))
     <= exp (- IZR (side g) / 6))%R.
Proof. intros rs g gamma L F s HF. eapply sketch_edge_overload, dice_fair, HF. Qed.

(** Claim 1: each path that a request can draw passes the filter with the explicit chance, whatever
    the others draw. So that share is kept in expectation. *)
Theorem paper_claim1 :
  forall rs g gamma L F, class_input rs g gamma L F ->
    (forall before d behind t, dice F = before ++ d :: behind -> In t (outcomes d) ->
       (filter_survival gamma (half g) L <=
        chance (draw (before ++ behind)) (fun others =>
          member t (filtered g gamma (t :: others))))%R) /\
    (filter_survival gamma (half g) L * mean_size (round_flow F)
     <= mean_size (image (filtered g gamma) (round_flow F)))%R.
Proof.
  intros rs g gamma L F HF%dice_fair.
  split; [now apply each_path_survives | now apply filter_keeps].
Qed.

(** That chance is at least 0.447 in every category that a request can have, for every n. *)
Theorem paper_claim1_constant :
  forall n gamma k, 0 < gamma -> k <> VeryShort -> occurs (real_dimensions n) n k = true ->
    (0.447 <= filter_survival gamma (half_side n k) (max_length n k))%R.
Proof. intros n gamma k. apply (filter_constant (real_dimensions n)), real_dimensions_suit. Qed.

(** And it is 1 - O(1 / k), for paths of at most 2 exp(k / 6) edges. *)
Theorem paper_claim1_rate :
  forall gamma h L, 0 < gamma -> 0 < h -> (IZR L <= 2 * exp (IZR h / 3))%R ->
    (1 - 64 / IZR (2 * h) <= filter_survival gamma h L)%R.
Proof. exact filter_survival_rate. Qed.

(** All requests can leave their quadrants exactly when no rectangle is overloaded. *)
Theorem paper_rectangle_cuts :
  forall g gamma P, 0 < half g -> 0 <= gamma ->
    NoDup (map key P) -> (forall t, In t P -> in_class g (origin t) = true) ->
    (exists X, exits g gamma P X /\ map seat X = map seat P) <->
    (forall box, in_a_quadrant g box -> overloaded gamma P box = false).
Proof.
  intros. split; [| now apply all_can_leave].
  intros (X & ? & ?) box. now apply (none_overloaded_if_all_leave g gamma) with (X := X).
Qed.

(** Theorem 3, for any maximum flow. *)
Theorem paper_theorem3 :
  forall rs g gamma L F evict, class_input rs g gamma L F -> evicts evict g gamma F ->
    (0.9305 <= quadrant_survival /\
     quadrant_survival * mean_size (image (filtered g gamma) (round_flow F))
     <= mean_size (image (fun P => evict (filtered g gamma P)) (round_flow F)))%R.
Proof. intros. split; [apply quadrant_survival_digits | eauto using quadrants_keep]. Qed.

(** Corollary 2, repaired. Each side keeps its paths up to the limit, which is 0.476 of them. *)
Theorem paper_side_limit :
  forall g gamma P X, 0 < half g -> 0 < gamma ->
    exits g gamma P X -> (forall t, In t P -> in_class g (origin t) = true) ->
    let limited := limit_sides g (side_limit gamma (half g)) X in
    exits g gamma P limited /\
    (forall s, class_size (exit_side g) s limited =
               Z.min (side_limit gamma (half g)) (class_size (exit_side g) s X)) /\
    (0.476 <= side_survival gamma (half g) /\
     side_survival gamma (half g) * IZR (size X) <= IZR (size limited))%R.
Proof. exact side_limit_spec. Qed.

(** Claim 2. If each side holds its count, our sweep succeeds. If not, nothing does. *)
Theorem paper_claim2 :
  forall box gamma entries, 0 <= rows box -> 0 <= columns box -> 0 <= gamma ->
  enter box gamma entries ->
    (sides_suffice box gamma entries ->
      crosses_box box gamma entries (route_crossbar box gamma entries)) /\
    (forall P, crosses_box box gamma entries P -> sides_suffice box gamma entries).
Proof. eauto using sweep_crosses, crossing_needs_sides. Qed.

(** Claim 3, repaired. After the filter and the side limit, whatever was rounded and whichever paths
    leave the quadrants, each of them is delivered along its sketch path, within the capacity. *)
Theorem paper_claim3 :
  forall g gamma rounded X, 0 < half g -> 0 < gamma ->
    NoDup (map key rounded) -> (forall t, In t rounded -> in_class g (origin t) = true) ->
    exits g gamma (filtered g gamma rounded) X ->
    let limited := limit_sides g (side_limit gamma (half g)) X in
    let final := route_in_detail g gamma limited rounded in
    jammed g gamma limited rounded = false /\ map key final = map key limited /\
    (forall e, count (uses e) final <= gamma) /\
    (forall t, In t final -> exists u, In u rounded /\ replaces t u /\ follows g t u).
Proof. exact repaired_routing_succeeds. Qed.

(** For long requests on 20 nodes, it can fail with the printed filter and side limit, and with
    either repair alone. A tile limit of [size] drops nothing. *)
Theorem paper_claim3_as_printed :
  (half_side 20 Long = 9 /\ max_length 20 Long = 40 /\
   forall d, 9 <= d <= 19 -> category_of 20 d = Long) /\
  can_jam 1 size (18 * 1 / 3) /\
  can_jam 1 size (side_limit 1 9) /\
  can_jam 3 (fun _ => tile_limit 3 9) (18 * 3 / 3).
Proof.
  exact (conj twenty_nodes
    (conj boundary_overflows (conj last_tile_overflows boundary_still_overflows))).
Qed.

(** Theorems 4 and 5: every outcome is a packing, and the mean is the explicit share of any flow. *)
Theorem paper_randomized_ratio :
  forall rs B c h d L F evict, 0 < B -> 0 < c -> 0 < h -> 0 < 2 * d <= L ->
    every rs (fun r => h <= distance r <= d) ->
    near_best rs (Z.min B c) L F -> evicts_best_class evict (Z.min B c) h F ->
    let run := finish_randomized evict (Z.min B c) h F in
    (distribution run /\ forall P, In P (outcomes run) -> packing rs (sizes B c) P) /\
    forall best, flow rs (sizes (IZR B) (IZR c)) best ->
      (randomized_share B c h L * mass best <= mean_size run)%R.
Proof. intros. split; [eapply randomized_valid | eapply randomized_delivers]; eauto. Qed.

(** For short, medium and long requests, with the paper's parameters, that share is a constant. *)
Theorem paper_randomized_constant :
  forall i B c S k best, let p := real_dimensions (nodes i) in
    well_formed i -> 0 < B -> 0 < c -> solves p 1 S i B c ->
    k <> VeryShort -> occurs p (nodes i) k = true ->
    flow (requests_in p i k) (sizes (IZR B) (IZR c)) best ->
    (IZR (Z.min B c) / IZR (Z.max B c) / 1160 * mass best
     <= mean_size (run_category p S i B c k))%R.
Proof.
  intros i B c S k best p **. pose proof (real_dimensions_suit (nodes i)).
  eapply Rle_trans; [| now apply (category_of_any_flow p 1) with (best := best)].
  unfold uniform_share. change epsilon with 0.2%R. lra.
Qed.

(** ** Theorem 1 *)

(** The algorithm returns a valid schedule, and no valid schedule beats its mean by more than the
    ratio. That holds for any lambda and epsilon that make a [tuning], any thresholds that suit the
    line, and any [factor] that the solver of a tile loses: 1 if it is exact, and 2 in Lemma 2. *)
Theorem paper_theorem1_general :
  forall (tune : tuning) p factor i B c S,
    suits p (nodes i) -> 0 < factor ->
    well_formed i -> plain i B c -> 0 < B -> 0 < c -> solves p factor S i B c ->
    let run := best_of_four p S i B c in
    (distribution run /\ forall s, In s (outcomes run) -> valid i s) /\
    (forall best, valid i best ->
       IZR (throughput i best)
       <= ratio p factor (nodes i) B c * expect run (fun s => IZR (throughput i s)))%R /\
    (ratio p factor (nodes i) B c
     <= 8 * IZR factor * (IZR B + IZR c) / IZR c +
        2784 / (1 - epsilon) * (IZR (Z.max B c) / IZR (Z.min B c)))%R.
Proof.
  intros. split; [now apply (best_of_four_valid p factor) |].
  split; [now apply best_of_four_ratio | now apply ratio_bounded].
Qed.

(** The case of the fast solvers: the paper's lambda and thresholds, epsilon = 0.2, exact tiles. *)
Theorem paper_theorem1 :
  forall i B c S, let p := real_dimensions (nodes i) in
    well_formed i -> plain i B c -> 0 < B -> 0 < c -> solves p 1 S i B c ->
    let run := best_of_four p S i B c in
    (distribution run /\ forall s, In s (outcomes run) -> valid i s) /\
    forall best, valid i best ->
      (IZR (throughput i best)
       <= ratio p 1 (nodes i) B c * expect run (fun s => IZR (throughput i s)))%R.
Proof.
  intros i B c S p **. pose proof (real_dimensions_suit (nodes i)).
  split; now apply (paper_theorem1_general paper_tuning p 1).
Qed.

(** Their ratio is bounded in n, and is a constant when B = Theta(c). *)
Theorem paper_ratio_constant :
  forall n B c, 0 < B -> 0 < c ->
    (ratio (real_dimensions n) 1 n B c
     <= 8 * (IZR B + IZR c) / IZR c + 3480 * (IZR (Z.max B c) / IZR (Z.min B c)))%R.
Proof.
  intros n B c HB Hc.
  eapply Rle_trans; [now apply ratio_bounded; [apply real_dimensions_suit | ..] |].
  change epsilon with 0.2%R. lra.
Qed.

(** Every instance has solvers that meet that hypothesis. *)
Theorem paper_solvers_exist :
  forall i B c, 0 <= B -> 0 <= c -> exists S, solves (real_dimensions (nodes i)) 1 S i B c.
Proof. intros i. apply solvers_exist. Qed.

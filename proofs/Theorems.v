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
    flow". Where no [tuning] is named, lambda is the paper's and epsilon is 0.2. *)

From Coq Require Import Permutation.
From Pktref Require Import Paper.Section5.Step1Compression Paper.Section5.Step6Crossbar.
From Pktref Require Import Paper.Solvers Paper.Printed Paper.Section5.Step1Prices.
From Pktref Require Import Paper.Polynomial.Cost.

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

(** The argument of Lemma 2, repaired. Its search comes with the solvers, below. [js] lists the
    requests. A candidate that passes is a packing, some candidate with powers of two has half of
    any packing, and no path leaves its tile. *)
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

(** Prices of the form that the audit of a run checks prove that a flow is [near_best]. *)
Theorem paper_audited_prices :
  forall (tune : tuning) rs js gamma L prices kinds F,
    bounded_flow rs gamma L F -> audited rs js L prices kinds ->
    ((1 - epsilon) * audited_bound rs js L (flow_capacity gamma) prices kinds <= mass F)%R ->
    near_best rs gamma L F.
Proof. exact @audited_near_best. Qed.

(** * The whole algorithm, in whole numbers

    [paper_algorithm] and [seeded_schedule], of Paper/Polynomial/Whole.v, are what verified-paper
    runs. Nothing below assumes anything of a solver. *)

(** ** Its three solvers *)

(** A tile: first fit up to d = 7, and beyond that Lemma 2's search. *)
Theorem paper_tile_solver :
  forall test all room d, 0 <= d -> (forall a, 0 <= room a) ->
    solves_tiles (tile_factor d) (tile_solver test all room d) all
                 (only test (nth_error all)) room d /\
    1 <= tile_factor d <= 15.
Proof. auto using tile_solver_solves, tile_factor_range. Qed.

(** That search finds half of the best packing with paths of at most L edges. *)
Theorem paper_lemma2_search :
  forall rs js room L, (forall a, 0 <= room a) -> 0 <= L ->
    NoDup js -> (forall j, rs j <> None -> In j js) ->
    good_packing 2 rs room L (search_tile room L rs js).
Proof. exact search_good. Qed.

(** The flow: 5 / 16 of the largest, for any lambda from 1 / 16 to 1 / 15. *)
Theorem paper_flow_solver :
  forall gamma L rs js room, 0 < gamma -> 0 < L -> (forall j, rs j <> None -> In j js) ->
    (IZR gamma / 16 <= room <= IZR gamma / 15)%R ->
    let F := as_fractions (flow_denominator 16 L) (unit_flow 16 gamma L rs js) in
    flow rs (fun _ => room) F /\ within L (outcomes F) /\
    forall best, flow rs (fun _ => room) best -> within L (outcomes best) ->
      (5 / 16 * mass best <= mass F)%R.
Proof. exact unit_flow_near_best. Qed.

(** The quadrants: augmenting paths lead out as many requests as can be. *)
Theorem paper_quadrant_solver :
  forall g gamma P, 0 < half g -> 0 <= gamma ->
    NoDup (map key P) -> (forall t, In t P -> in_class g (origin t) = true) ->
    most_exits g gamma P (augmenting_exits g gamma P).
Proof. intros. now apply augmenting_exits_most. Qed.

(** ** Its guarantee *)

(** Whatever the dice show, the schedule is valid. If they are uniform and independent, no valid
    schedule beats the mean by more than the ratio. *)
Theorem paper_theorem1_polynomial :
  forall i B c, well_formed i -> plain i B c -> 0 < B -> 0 < c ->
    let run := law (paper_algorithm i) in
    (distribution run /\ forall s, In s (outcomes run) -> valid i s) /\
    forall best, valid i best ->
      (IZR (throughput i best)
       <= whole_ratio (nodes i) B c * expect run (fun s => IZR (throughput i s)))%R.
Proof.
  intros i B c **. split; [split; [apply law_distribution |] |].
  - now apply (algorithm_valid i B c).
  - now apply algorithm_ratio.
Qed.

(** The ratio is bounded in n. If B and c are within a factor K, it depends on K alone. *)
Theorem paper_polynomial_ratio_constant :
  forall n B c, 0 < B -> 0 < c ->
    (whole_ratio n B c
     <= 120 * (IZR B + IZR c) / IZR c + 8909 * (IZR (Z.max B c) / IZR (Z.min B c)))%R /\
    forall K, B <= K * c -> c <= K * B -> (whole_ratio n B c <= 9029 * IZR K + 120)%R.
Proof. auto using whole_ratio_bounded, whole_ratio_constant. Qed.

(** Every seed gives one of those outcomes. The mean over seeds is another matter, and nothing is
    proved of it. *)
Theorem paper_seeded_outcome :
  forall i seed, In (seeded_schedule i seed) (outcomes (law (paper_algorithm i))).
Proof. intros. apply play_is_outcome, congruential_in_range. Qed.

(** ** Its cost

    There are m requests, and N is the number of nodes, or 4 if that is more. Each [let] repeats an
    expression of the program. No bound on a list or on fuel mentions B, c or a release. *)

(** The thresholds' searches, a tile's side, the paths' length, and the flow's denominator. *)
Theorem paper_cost_dimensions :
  forall n k,
    let N := Z.max 4 n in
    let p := whole_dimensions n in
    top_distance n k <= N /\ Z.of_nat (side_tries (top_distance n k)) <= 3 * Z.log2_up N /\
    log_side (top_distance n k) <= 5 + 3 * Z.log2_up N /\
    half_tile p k <= 5 + 3 * Z.log2_up N /\ length_bound p k <= 2 * N /\
    flow_denominator 16 (length_bound p k) <= 48 * Z.log2_up (2 * N + 1).
Proof. exact dimensions_small. Qed.

(** Very short requests: each tiling has at most m tiles to solve, and gets at most m paths. First
    fit, which runs if d <= 7, searches to a depth of 2 d. *)
Theorem paper_cost_tiles :
  forall i B c g, 0 < B -> 0 < c ->
    let m := size (requests i) in
    let d := top_distance (nodes i) VeryShort in
    let tiles := tiles_of g (requests i) in
    In g (tilings (2 * d)) ->
    (nodes i <= 10 ^ 21 -> d <= 7) /\ size tiles <= m /\
    few_and_short i m (2 * d) (flat_map (very_short_solver i B c g) tiles).
Proof. intros i B c g **. split; [apply first_fit_suffices | now apply tiles_few]. Qed.

(** Otherwise Lemma 2's search runs. For a tile's M requests it lists at most C n M candidates, each
    of at most n^24 M paths. *)
Theorem paper_cost_search :
  exists C, forall n rs js g T,
    let d := top_distance n VeryShort in
    let M := Z.max 1 (size js) in
    let listed := candidates (only (in_tile g T) rs) js (2 * d) in
    7 < d -> In g (tilings (2 * d)) ->
    size listed <= C * n * M /\ forall P, In P listed -> size P <= n ^ 24 * M.
Proof.
  destruct search_is_linear as [C HC]. exists C. intros n rs js g T **.
  split; [now apply HC | intros P; now apply (candidates_short n rs js g T)].
Qed.

(** Step 1 searches for a cheapest path O(m log L) times, in a table of at most L rows and columns.
    After each unit that it sends, its counts, prices and costs are small. *)
Theorem paper_cost_flow :
  forall i B c k, 0 < B -> 0 < c ->
    let m := size (requests i) in
    let p := whole_dimensions (nodes i) in
    let gamma := Z.min B c in
    let L := length_bound p k in
    let D := flow_denominator 16 L in
    let js := seq 0 (length (requests i)) in
    flow_rounds 16 gamma L (requests_in p i k) js <= m * 50 * Z.log2_up (L + 1) /\
    few_and_short i (m * D) L (category_units i B c k) /\
    forall later earlier, unit_flow 16 gamma L (requests_in p i k) js = later ++ earlier ->
      let s := fold_right send_unit unfilled earlier in
      (forall j, 0 <= units_of s j <= D /\ 1 <= request_fee 16 s j <= (2 * L) ^ 3) /\
      (forall e, 0 <= load_of (edge_units s) e <= m * D /\
                 1 <= edge_price gamma s e <= (2 * L) ^ 3) /\
      forall hops waits v q,
        Z.of_nat (hops + waits) <= L -> In q (quotes (edge_price gamma s) hops waits v) ->
        size (snd q) <= L /\ 0 <= fst q <= L * (2 * L) ^ 3.
Proof.
  intros i B c k HB Hc m p gamma L D js.
  pose proof (suits_lengths _ _ (whole_dimensions_suit (nodes i)) k) as HL. fold p L in HL.
  pose proof (indices_listed p i k) as Hlisted.
  assert (Em : size js = m) by (unfold size, js; now rewrite seq_length).
  split; [| split; [now apply units_few |]]; rewrite <- Em.
  - apply (flow_rounds_bounded 16); easy || lia.
  - apply flow_numbers_small; easy || lia.
Qed.

(** Step 3: the dice of a whole run, and their faces. *)
Theorem paper_cost_dice :
  forall i B c, plain i B c -> 0 < B -> 0 < c ->
    let m := size (requests i) in
    let N := Z.max 4 (nodes i) in
    rolls_at_most (4 * (m * (1 + 2 * N))) (48 * Z.log2_up (2 * N + 1)) (paper_algorithm i).
Proof. exact algorithm_rolls. Qed.

(** Steps 3 to 6, whatever the dice show: each step's paths, the fuel and the loads of the search
    for augmenting paths, and the fuel of the sweep. *)
Theorem paper_cost_steps :
  forall i B c k rounded, well_formed i -> 0 < B -> 0 < c -> k <> VeryShort ->
    let m := size (requests i) in
    let gamma := Z.min B c in
    let h := half_tile (whole_dimensions (nodes i)) k in
    let L := length_bound (whole_dimensions (nodes i)) k in
    let units := category_units i B c k in
    let g := fullest_class h units in
    In rounded (outcomes (law (roll_requests (flow_denominator 16 L) (class_units units g)))) ->
    let kept := filter_paths g (whole_edge_limit gamma h) (tile_limit gamma h) rounded in
    let leaving := augmenting_exits g gamma kept in
    let limited := limit_sides g (tile_limit gamma h - whole_edge_limit gamma h) leaving in
    let how := along_sketches g rounded in
    (half g = h /\
     few_and_short i m L rounded /\ few_and_short i m L kept /\
     few_and_short i m (2 * h) leaving /\ few_and_short i m (2 * h) limited /\
     (forall x, In x limited -> Z.of_nat (fuel how x) <= L + 4 * h) /\
     few_and_short i m (L + 6 * h) (map (whole how) (sweep how gamma limited)) /\
     few_and_short i m (L + 6 * h) (route_in_detail g gamma limited rounded)) /\
    search_steps g = 4 * (h * h) + 1 /\
    forall earlier later e, kept = earlier ++ later ->
      0 <= load_of (snd (quadrant_flow g gamma earlier)) e <= m.
Proof.
  intros i B c k rounded Hformed HB Hc Hk m gamma h L units g Hdrawn.
  split; [apply steps_few | apply (quadrant_loads_small i B c k)]; assumption.
Qed.

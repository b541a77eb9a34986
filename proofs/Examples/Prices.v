(** A flow and prices that pass the audit, where the prices are needed. *)

From Coq Require Import Sorted.
From Pktref Require Import Paper.Section5.Step1Prices Paper.Printed.

(** Two packets leave node 0 together. Each alone could fill both edges out of their origin. *)
Definition bound_for (home : Z) : request :=
  {| source := 0; destination := home; release := 0; deadline := None; weight := 1 |}.
Definition two_riders : demand := nth_error [bound_for 1; bound_for 2].

Definition one_edge_each : list trip :=
  [Trip 0 (Vertex 0 0) [Store; Forward]; Trip 1 (Vertex 0 0) [Forward; Forward]].
Definition origin_prices : list (edge * Z) :=
  [(Edge (Vertex 0 0) Store, 1); (Edge (Vertex 0 0) Forward, 1)].
Definition two_kinds : list request_kind := [kind_of (bound_for 1); kind_of (bound_for 2)].

Example audited_prices :
  let F := scaled lambda (as_flow one_edge_each) in
  let bound := audited_bound two_riders (seq 0 2) 2 (flow_capacity 1) origin_prices two_kinds in
  bounded_flow two_riders 1 2 F /\ audited two_riders (seq 0 2) 2 origin_prices two_kinds /\
  (0 < (1 - epsilon) * bound <= mass F)%R.
Proof.
  intros F bound. pose proof lambda_digits as Hlambda.
  assert (Hcost : forall k, In k two_kinds -> kind_cost 2 origin_prices k = 1%R)
    by now intros k [<- | [<- | []]].
  split; [split | split; [split |]].
  - apply (flow_scaled _ (sizes 1 1)%R); [lra | intros []; apply Rle_refl |].
    apply (packing_is_flow _ 1 1). split; [exact (seq_NoDup 2 0) | |].
    + intros t [<- | [<- | []]]; eexists; now repeat split.
    + intros [v []]; now apply loads_by_test.
  - now intros t [<- | [<- | []]].
  - intros [| [| []]] r [= <-]; cbn; lia.
  - now intros p [<- | [<- | []]].
  - intros j r [<- | [<- | []]]%nth_error_In _; cbn; auto.
  - repeat apply SSorted_cons; auto using SSorted_nil.
    constructor; [apply Rle_refl | constructor].
  - assert (Hlimit : forall k, In k two_kinds ->
                     kind_limit two_riders (seq 0 2) (flow_capacity 1) k = (2 * (lambda * 1))%R)
      by (intros k [<- | [<- | []]]; apply (Rmin_right 1); unfold flow_capacity; lra).
    unfold bound, audited_bound. cbn [two_kinds affordable].
    rewrite !Hlimit, !Hcost by (cbn; auto).
    change (sum snd origin_prices) with 2. change epsilon with 0.2%R. unfold F, flow_capacity.
    rewrite mass_scaled, mass_as_flow. change (size one_edge_each) with 2.
    repeat (case at_most_spec; intros); lra.
Qed.

(** Step 1 in whole numbers, by multiplicative weights: Garg and Koenemann's method, in Fleischer's
    phases.

    The flow may put gamma / parts on an edge. It is sent in equal units, each along a cheapest
    path. An edge's price doubles with every [gamma] units, and a request's fee with every [parts].
    A phase sends units while they cost less than its threshold, which then doubles. *)

From Pktref Require Import Lib.Table.
From Pktref Require Export Paper.Section2.Cheapest Paper.Section2.Loads.

Record filling := Filling {
  sent_units : list trip;       (* The newest first. *)
  edge_units : vertex_table;
  request_units : table Z;
  searches : Z;
}.

Definition unfilled : filling := Filling [] zeros empty 0.

Definition units_of (s : filling) (j : nat) : Z := get 0 (Z.of_nat j) (request_units s).

Definition send_unit (t : trip) (s : filling) : filling :=
  Filling (t :: sent_units s) (add_trip 1 (edge_units s) t)
          (set (Z.of_nat (key t)) (units_of s (key t) + 1) (request_units s)) (searches s).

Definition count_search (s : filling) : filling :=
  Filling (sent_units s) (edge_units s) (request_units s) (searches s + 1).

(** 2 ^ (units / period). *)
Definition doubled (period units : Z) : Z := Z.shiftl 1 (units / period).

(** At the start a path costs at most L + 1, its fee included, and so at most 2 ^ length_bits L. *)
Definition length_bits (L : Z) : Z := Z.log2_up (L + 1).

(** No unit pays 2 ^ (3 * length_bits L), so over this denominator the units fit. *)
Definition flow_denominator (parts L : Z) : Z := 3 * length_bits L * parts.

Section Solver.
  Variables (parts gamma L : Z) (rs : demand) (js : list nat).

  Definition edge_price (s : filling) (e : edge) : Z := doubled gamma (load_of (edge_units s) e).
  Definition request_fee (s : filling) (j : nat) : Z := doubled parts (units_of s j).

  Fixpoint send_while_cheap (fuel : nat) (threshold : Z) (j : nat) (r : request) (s : filling) :=
    match fuel with
    | O => s
    | S fuel =>
      let q := cheapest_path (edge_price s) L (origin_of r) (distance r) in
      if request_fee s j + fst q <? threshold
      then send_while_cheap fuel threshold j r
             (send_unit (Trip j (origin_of r) (snd q)) (count_search s))
      else count_search s
    end.

  Definition fill_request (threshold : Z) (s : filling) (j : nat) : filling :=
    match rs j with
    | Some r =>
      if (0 <=? distance r) && (distance r <=? L)
      then send_while_cheap (Z.to_nat (flow_denominator parts L)) threshold j r s
      else s
    | None => s
    end.

  Definition phase_threshold (k : nat) : Z := 2 ^ (length_bits L + Z.of_nat k).

  Fixpoint after_phases (k : nat) : filling :=
    match k with
    | O => unfilled
    | S before => fold_left (fill_request (phase_threshold k)) js (after_phases before)
    end.

  Definition filled : filling := after_phases (Z.to_nat (2 * length_bits L)).

  (** Each of these paths carries 1 / flow_denominator, as often as it is listed. *)
  Definition unit_flow : list trip := sent_units filled.
  Definition flow_rounds : Z := searches filled.
End Solver.

(** Extract the paper's constructions, so that tests can hold the Python against them. *)

From Coq Require Import ExtrOcamlBasic ExtrOcamlZBigInt.
From Pktref Require Import Paper.Theorem1.
From Pktref Require Import Paper.Section5.Step1Compression Paper.Section5.Step6Crossbar.
From Pktref Require Import Paper.Polynomial.Flow.
From Pktref Require Import Paper.Section4.TileSolver Paper.Polynomial.Quadrant.

Extraction "_build/paper.ml"
  Z.of_nat Z.to_nat to_packing to_schedule time_shift class_of tile_of quadrant_of sketch vertices
  straighten shorten_packing filter_paths overloaded limit_sides
  route_crossbar route_in_detail jammed
  demand_of unit_flow flow_denominator flow_rounds
  first_fit search_tile numbered tile_factor augmenting_exits.

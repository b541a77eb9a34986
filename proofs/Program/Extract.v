(** Extract the checker and the paper's algorithm to OCaml. All directives are the standard
    library's: we add none. *)

From Coq Require Import ExtrOcamlBasic ExtrOcamlZBigInt.
From Pktref Require Import Checker.Check Paper.Polynomial.Whole.

Extraction "_build/verified.ml" check accepts proves_optimal seeded_schedule.

(** Extract the checker to OCaml. All directives are the standard library's: we add none. *)

From Coq Require Import ExtrOcamlBasic ExtrOcamlZBigInt.
From Pktref Require Import Checker.Check.

Extraction "_build/verified.ml" check accepts proves_optimal.

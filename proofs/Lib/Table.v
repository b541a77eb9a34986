(** Tables with integer keys, on the standard library's balanced trees. *)

From Coq Require Import ZArith List FMapAVL OrderedTypeEx.

Module Tree := FMapAVL.Make Z_as_OT.

Definition table := Tree.t.
Definition empty {A} : table A := Tree.empty A.
Definition set {A} (key : Z) (x : A) (t : table A) : table A := Tree.add key x t.
Definition get {A} (default : A) (key : Z) (t : table A) : A :=
  match Tree.find key t with Some x => x | None => default end.

Lemma get_empty {A} (default : A) key : get default key empty = default.
Proof. reflexivity. Qed.

Lemma get_set {A} (default x : A) key key' t :
  get default key (set key' x t) = if Z.eqb key key' then x else get default key t.
Proof.
  unfold get, set. destruct (Z.eqb_spec key key') as [-> | Hother].
  - now rewrite (Tree.find_1 (Tree.add_1 t x eq_refl)).
  - destruct (Tree.find key t) eqn:Hold.
    + erewrite Tree.find_1; [reflexivity |]. apply Tree.add_2, Tree.find_2; auto.
    + destruct (Tree.find key (Tree.add key' x t)) eqn:Hnew; [| reflexivity].
      apply Tree.find_2, Tree.add_3, Tree.find_1 in Hnew; congruence.
Qed.

Definition bindings {A} (t : table A) : list (Z * A) := Tree.elements t.

Lemma get_bound {A} (default : A) key t :
  get default key t = default \/ In (key, get default key t) (bindings t).
Proof.
  unfold get. destruct (Tree.find key t) as [x |] eqn:Hfound; [right | now left].
  apply Tree.find_2, Tree.elements_1, SetoidList.InA_alt in Hfound as ([key' x'] & [Hkey Hx] & Hin).
  cbv in Hkey, Hx. now subst.
Qed.

Global Arguments get : simpl never.
Global Arguments set : simpl never.

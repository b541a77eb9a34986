(** Tables by vertex and by edge. They hold only what was written, so idle time costs nothing. *)

From Pktref Require Import Lib.Table.
From Pktref Require Export Paper.Section2.Paths.

Definition vertex_table : Type := table (table Z).
Definition zeros : vertex_table := empty.

Definition value_at (t : vertex_table) (v : vertex) : Z := get 0 (column v) (get empty (row v) t).

Definition add_at (k : Z) (t : vertex_table) (v : vertex) : vertex_table :=
  set (row v) (set (column v) (value_at t v + k) (get empty (row v) t)) t.

Lemma value_add k t u v : value_at (add_at k t u) v = value_at t v + k * Z.b2z (same v u).
Proof.
  unfold add_at, value_at. rewrite get_set.
  destruct (same_spec v u) as [-> | Hother]; [rewrite Z.eqb_refl, get_set, Z.eqb_refl; lia |].
  destruct (Z.eqb_spec (row v) (row u)) as [Hrow |]; [| lia]. rewrite get_set, Hrow.
  destruct (Z.eqb_spec (column v) (column u)); [geometry | lia].
Qed.

(** The two edges out of a vertex are kept side by side. *)
Definition edge_slot (e : edge) : vertex :=
  Vertex (row (start e)) (after (way e) (2 * column (start e))).

Definition load_of (f : vertex_table) (e : edge) : Z := value_at f (edge_slot e).
Definition add_load (k : Z) (f : vertex_table) (e : edge) : vertex_table :=
  add_at k f (edge_slot e).

Lemma load_zeros e : load_of zeros e = 0.
Proof. reflexivity. Qed.

Lemma load_add k f e' e : load_of (add_load k f e') e = load_of f e + k * Z.b2z (same e e').
Proof.
  unfold load_of, add_load. rewrite value_add.
  destruct (same_spec e e') as [-> | Hother]; [now rewrite same_refl |].
  rewrite same_not; [easy |]. contradict Hother. unfold edge_slot in Hother.
  coordinates; lia.
Qed.

Definition add_trip (k : Z) (f : vertex_table) (t : trip) : vertex_table :=
  fold_left (add_load k) (edges t) f.

Lemma load_add_trip k f t e : load_of (add_trip k f t) e = load_of f e + k * Z.b2z (uses e t).
Proof.
  unfold add_trip, uses, edges. rewrite <- count_same_edge, Z.mul_comm. unfold count.
  rewrite sum_scale. apply (sum_by_loop (fun f => load_of f e)). intros. rewrite load_add. lia.
Qed.

Global Opaque value_at add_at zeros.

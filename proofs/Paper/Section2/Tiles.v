(** Tiles, the four classes, and sketch paths (Section 2.3). *)

From Pktref Require Export Paper.Section2.Paths.

Definition class_of (h : Z) (v : vertex) : tiling :=
  Tiling h ((row v / h) mod 2 * h) ((column v / h) mod 2 * h).

(** * Cells and tiles *)

Lemma quotient_iff x n q : 0 < n -> x / n = q <-> q * n <= x < q * n + n.
Proof. intros Hn. Z.div_mod_to_equations. nia. Qed.

Lemma in_square g n place v :
  0 < n ->
  inside (square g n place) v = true <->
  Vertex ((row v - row_shift g) / n) ((column v - column_shift g) / n) = place.
Proof.
  intros Hn. rewrite vertex_eq. cbn [row column]. rewrite !quotient_iff by easy. unfold square.
  geometry.
Qed.

(** The quadrant by which a path enters a tile in direction [a]. *)
Definition gate (a : action) : quadrant := sizes NW SE a.

Ltac halves :=
  unfold tile_of_cell, quadrant_of_cell, gate in *; coordinates;
  repeat match goal with
  | H : context [if ?b then _ else _] |- _ => destruct b eqn:?; try discriminate H
  | |- context [if ?b then _ else _] => destruct b eqn:?
  end;
  try reflexivity; Z.div_mod_to_equations; lia.

Lemma step_from_SW c a :
  quadrant_of_cell c = SW -> tile_of_cell (next c a) = tile_of_cell c /\
  quadrant_of_cell (next c a) = gate (other a).
Proof. split; halves. Qed.

Lemma step_from_gate c a :
  quadrant_of_cell c = gate a -> tile_of_cell (next c a) = tile_of_cell c /\
  quadrant_of_cell (next c a) = NE.
Proof. split; halves. Qed.

Lemma step_from_NE c a :
  quadrant_of_cell c = NE -> tile_of_cell (next c a) = next (tile_of_cell c) a /\
  quadrant_of_cell (next c a) = gate a.
Proof. split; halves. Qed.

Lemma one_SW_in_a_tile c c' :
  quadrant_of_cell c = SW -> quadrant_of_cell c' = SW -> tile_of_cell c = tile_of_cell c' -> c = c'.
Proof. intros. halves. Qed.

Section Tiling.
  Variable g : tiling.
  Hypothesis half_positive : 0 < half g.

  Lemma in_cell_box c v : inside (cell_box g c) v = true <-> cell g v = c.
  Proof. now apply in_square. Qed.

  Lemma out_of_cell_box c v : inside (cell_box g c) v = false <-> cell g v <> c.
  Proof. rewrite <- in_cell_box. lia. Qed.

  Lemma in_tile_box T v : inside (tile_box g T) v = true <-> tile_of g v = T.
  Proof.
    unfold tile_box, side. rewrite in_square by lia. unfold tile_of, tile_of_cell, cell.
    cbn [row column]. now rewrite !Z.div_div, (Z.mul_comm 2) by lia.
  Qed.

  (** The south-west quadrant is the paper's: the first half of the tile's rows and of its
      columns. *)
  Lemma in_class_iff v :
    in_class g v = true <->
    inside (Rectangle (corner (tile_box g (tile_of g v))) (half g) (half g)) v = true.
  Proof.
    replace (Rectangle _ _ _)
      with (cell_box g (Vertex (2 * row (tile_of g v)) (2 * column (tile_of g v))))
      by (unfold cell_box, tile_box, square, side; cbn [corner row column]; do 2 f_equal; lia).
    unfold in_class, quadrant_of, tile_of. rewrite in_cell_box, same_iff. generalize (cell g v).
    split; intros; halves.
  Qed.

  Lemma cell_monotone u v : precedes u v -> precedes (cell g u) (cell g v).
  Proof. intros []. split; apply Z.div_le_mono; lia. Qed.

  Lemma cell_step e :
    cell g (finish e) = cell g (start e) \/ cell g (finish e) = next (cell g (start e)) (way e).
  Proof.
    pose proof (proj2 (in_cell_box _ (start e)) eq_refl) as Hin. rewrite <- !in_cell_box.
    revert Hin. generalize (cell g (start e)). unfold cell_box, square. intros. geometry.
  Qed.

  Lemma tile_step e :
    tile_of g (finish e) = if crossing g e then finish (sketch_edge g e) else tile_of g (start e).
  Proof.
    unfold crossing.
    destruct (same_spec (tile_of g (finish e)) (tile_of g (start e))) as [| Hn]; [easy |].
    pose proof (proj2 (in_tile_box _ (start e)) eq_refl) as Hin. rewrite <- in_tile_box in *.
    unfold sketch_edge. revert Hin Hn. generalize (tile_of g (start e)). cbn [negb].
    unfold tile_box, square, side. intros. geometry.
  Qed.

  (** * Sketches *)

  Lemma sketch_spec t :
    edges (sketch g t) = map (sketch_edge g) (filter (crossing g) (edges t)) /\
    last_vertex (sketch g t) = tile_of g (last_vertex t).
  Proof.
    destruct t as [j v w]. unfold edges, last_vertex, sketch, edges. cbn [origin word].
    revert v. induction w as [| a w IH]; intros v; [easy |].
    specialize (IH (next v a)). pose proof (tile_step (Edge v a)) as E.
    change (finish (Edge v a)) with (next v a) in E.
    rewrite E in IH. cbn [edges_from filter]. destruct (crossing g (Edge v a)); [| easy].
    split; [cbn [map edges_from]; f_equal |]; apply IH.
  Qed.

  (** Each sketch edge stands for a grid edge of the path, from the one tile to the other. *)
  Lemma sketch_edge_stands_for t s :
    In s (edges (sketch g t)) ->
    exists e, In e (edges t) /\ way e = way s /\ tile_of g (start e) = start s /\
    tile_of g (finish e) = finish s.
  Proof.
    rewrite (proj1 (sketch_spec t)). intros (e & <- & [He Hc]%filter_In)%in_map_iff.
    exists e. now rewrite tile_step, Hc.
  Qed.

  Lemma sketch_edge_on_border t s :
    uses s (sketch g t) = true -> exists e, In e (border (tile_box g (start s)) (way s)) /\
    uses e t = true.
  Proof.
    intros (e & He & <- & Hs & Hf)%uses_iff%sketch_edge_stands_for. exists e.
    rewrite uses_iff. split; [| easy]. apply in_border; [now apply in_tile_box |].
    apply not_true_is_false. rewrite in_tile_box, Hf. clear. intros ?. geometry.
  Qed.

  (** The sketch path has exactly the tiles that the path meets. *)
  Lemma sketch_vertices t T : In T (vertices (sketch g t)) <->
    exists v, In v (vertices t) /\ tile_of g v = T.
  Proof.
    split.
    - intros [<- | (s & <- & (e & ? & _ & _ & ?)%sketch_edge_stands_for)%in_map_iff].
      + exists (origin t). split; [now left | easy].
      + exists (finish e). auto using finish_in_vertices.
    - intros (v & Hv & <-). pattern v. apply (path_invariant _ t v Hv); [now left |].
      intros e He _ Hin. rewrite tile_step. destruct (crossing g e) eqn:Hc; [| easy].
      apply finish_in_vertices. rewrite (proj1 (sketch_spec t)). now apply in_map, filter_In.
  Qed.

  (** A sketch path has an edge for each row and each column of tiles that it advances. The
      quotient is ceil(L / k). *)
  Lemma sketch_length t L :
    size (word t) <= L -> size (edges (sketch g t)) <= (L + side g - 1) / side g + 1.
  Proof.
    intros HL. unfold edges. rewrite size_edges_from.
    destruct (end_from_spec (origin (sketch g t)) (word (sketch g t))) as [_ Hsketch].
    destruct (end_from_spec (origin t) (word t)) as [_ Hpath].
    fold (last_vertex (sketch g t)) (last_vertex t) in *.
    pose proof (proj2 (in_tile_box (origin (sketch g t)) (origin t)) eq_refl) as Hfirst.
    pose proof (proj2 (in_tile_box _ _) (eq_sym (proj2 (sketch_spec t)))) as Hlast.
    apply Z.le_sub_le_add_r, Z.div_le_lower_bound; [unfold side; lia |].
    apply (f_equal (Z.mul (side g))) in Hsketch. unfold tile_box, square in *. geometry.
  Qed.
End Tiling.

(** * Classes *)

Lemma tilings_half h g : In g (tilings h) -> half g = h.
Proof. now intros [<- | [<- | [<- | [<- | []]]]]. Qed.

Lemma shifted_quotient x h : 0 < h -> (x - h) / h = x / h - 1.
Proof. intros. replace (x - h) with (x + -1 * h) by lia. rewrite Z.div_add; lia. Qed.

Lemma bit_cases x : (x mod 2 = 0 /\ (x - 1) mod 2 = 1) \/ (x mod 2 = 1 /\ (x - 1) mod 2 = 0).
Proof. Z.div_mod_to_equations. lia. Qed.

Lemma one_class h v : 0 < h -> filter (fun g => in_class g v) (tilings h) = [class_of h v].
Proof.
  intros Hh. unfold class_of, in_class, quadrant_of, quadrant_of_cell, cell.
  cbn [tilings filter half row_shift column_shift row column].
  rewrite !Z.sub_0_r, !shifted_quotient by easy.
  destruct (bit_cases (row v / h)) as [[-> ->] | [-> ->]], (bit_cases (column v / h))
    as [[-> ->] | [-> ->]];
    now rewrite ?Z.mul_0_l, ?Z.mul_1_l.
Qed.

Lemma some_class h v : 0 < h -> exists g, In g (tilings h) /\ in_class g v = true.
Proof.
  intros Hh. exists (class_of h v). apply (filter_In (fun g => in_class g v)).
  rewrite one_class; simpl; auto.
Qed.

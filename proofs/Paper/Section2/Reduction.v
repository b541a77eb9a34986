(** Schedules are path packings, and back (Section 2.2, Appendix A). *)

From Coq Require Import Permutation.
From Pktref Require Export Paper.Section2.Paths.

Fixpoint trips_from (j : nat) (rs : list request) (s : schedule) : list trip :=
  match rs, s with
  | r :: rs, Some w :: s => Trip j (origin_of r) w :: trips_from (S j) rs s
  | _ :: rs, None :: s => trips_from (S j) rs s
  | _, _ => []
  end.

Definition to_packing (i : instance) (s : schedule) : list trip := trips_from 0 (requests i) s.

Definition to_schedule (i : instance) (P : list trip) : schedule :=
  map (fun j => option_map word (lookup P j)) (seq 0 (length (requests i))).

(** * The two translations are inverse to each other *)

Lemma in_trips_from j rs s t :
  In t (trips_from j rs s) <->
  exists n r, key t = (j + n)%nat /\ nth_error rs n = Some r /\
              nth_error s n = Some (Some (word t)) /\ origin t = origin_of r.
Proof.
  revert j s. induction rs as [| r rs IH]; intros j s; [split; [easy | now intros ([|] & ? & ?)] |].
  destruct s as [| entry s]; [split; [easy | now intros ([|] & ? & ?)] |]. split.
  - intros Hin.
    assert (Hcases :
      (exists w, entry = Some w /\ t = Trip j (origin_of r) w) \/ In t (trips_from (S j) rs s)).
    { destruct entry; [destruct Hin as [<- |] |]; eauto. }
    destruct Hcases as [(w & -> & ->) | (n & r' & ? & ?)%IH]; [exists 0%nat, r | exists (S n), r'];
      simpl; (split; [lia | easy]).
  - intros ([| n] & r' & Hk & Hr & Hs & Ho); simpl in Hr, Hs.
    + injection Hs as ->. injection Hr as ->. left. destruct t; simpl in *. f_equal; [lia | easy].
    + assert (In t (trips_from (S j) rs s)) by (apply IH; exists n, r'; split; [lia | easy]).
      destruct entry; simpl; auto.
Qed.

Lemma in_to_packing i s t :
  In t (to_packing i s) <->
  exists r, demand_of i (key t) = Some r /\ nth_error s (key t) = Some (Some (word t)) /\
  origin t = origin_of r.
Proof.
  unfold to_packing. rewrite in_trips_from.
  split; [intros (n & r & -> & ?) | intros (r & ?); exists (key t)]; eauto.
Qed.

Lemma to_packing_keys i s : NoDup (map key (to_packing i s)).
Proof.
  unfold to_packing. generalize 0%nat. revert s.
  induction (requests i) as [| r rs IH]; intros [| [w |] s] j; simpl; try constructor; auto.
  intros (t & ? & (n & _ & ? & _)%in_trips_from)%in_map_iff. lia.
Qed.

Lemma to_schedule_entry i P j :
  nth_error (to_schedule i P) j =
  option_map (fun _ => option_map word (lookup P j)) (demand_of i j).
Proof.
  unfold to_schedule, demand_of. rewrite nth_error_map. destruct (nth_error (requests i) j) eqn:E.
  - assert (j < length (requests i))%nat by (apply nth_error_Some; congruence).
    now rewrite (nth_error_nth' _ 0%nat), seq_nth by now rewrite ?seq_length.
  - apply nth_error_None in E. rewrite <- (seq_length _ 0) in E.
    now apply nth_error_None in E as ->.
Qed.

Lemma to_schedule_length i P : length (to_schedule i P) = length (requests i).
Proof. unfold to_schedule. now rewrite map_length, seq_length. Qed.

Lemma schedule_round_trip i s :
  length s = length (requests i) -> to_schedule i (to_packing i s) = s.
Proof.
  intros Hl. apply (nth_ext _ _ None None); rewrite to_schedule_length; [easy |]. intros j Hj.
  apply nth_error_nth. rewrite to_schedule_entry.
  destruct (demand_of i j) as [r |] eqn:Hr; [| apply nth_error_None in Hr; lia].
  assert (Hs : nth_error s j = Some (nth j s None)) by (apply nth_error_nth'; lia). simpl. f_equal.
  destruct (nth j s None) as [w |].
  - rewrite (proj2 (lookup_iff _ j (Trip j (origin_of r) w) (to_packing_keys i s))); [easy |].
    rewrite in_to_packing. eauto.
  - destruct (lookup _ j) as [t |] eqn:E; [| easy].
    apply find_some in E as [(? & _ & ? & _)%in_to_packing <-%same_iff]. congruence.
Qed.

Lemma packing_round_trip i room P :
  packing (demand_of i) room P -> Permutation (to_packing i (to_schedule i P)) P.
Proof.
  intros [Hk Hs _]. apply NoDup_Permutation; try eapply NoDup_map_inv; eauto using to_packing_keys.
  intros t. rewrite in_to_packing, to_schedule_entry. split.
  - intros (r & Hr & E & Ho). rewrite Hr in E.
    destruct (lookup P (key t)) as [t' |] eqn:Ht; [| easy].
    apply find_some in Ht as [Ht Hkey%same_iff]. destruct (Hs _ Ht) as (r' & ? & ? & _).
    replace t with t'; [easy |]. destruct t, t'; simpl in *. congruence.
  - intros Ht. destruct (Hs _ Ht) as (r & -> & Ho & _). exists r.
    now rewrite (proj2 (lookup_iff P (key t) t Hk)).
Qed.

(** * They keep every load *)

Definition edge_of (m : move) : edge := Edge (untilt (node m) (step m)) (act m).
Definition move_of (e : edge) : move := {| act := way e; node := row (start e); step :=
  time (start e) |}.

Lemma edge_of_move_of e : edge_of (move_of e) = e.
Proof. unfold edge_of, move_of, untilt. cbn [node step act]. geometry. Qed.

Lemma move_of_edge_of m : move_of (edge_of m) = m.
Proof. destruct m. unfold move_of, time. simpl. f_equal. lia. Qed.

Lemma edges_are_moves i B c v t w :
  plain i B c -> edges_from (untilt v t) w = map edge_of (moves_from i v t w).
Proof.
  intros Hi. revert v t. induction w as [| a w IH]; intros v t; simpl; [easy |].
  rewrite <- IH. do 2 f_equal. unfold untilt, duration. rewrite (plain_delays i B c Hi).
  cbn [act]. geometry.
Qed.

Lemma accepted_are_trips i s :
  map (fun p => (origin_of (fst p), snd p)) (accepted i s) =
  map (fun t => (origin t, word t)) (to_packing i s).
Proof.
  unfold accepted, to_packing. generalize 0%nat. revert s.
  induction (requests i) as [| r rs IH]; intros [| [w |] s] j; simpl; f_equal; auto.
Qed.

Lemma load_on_grid i B c s m :
  plain i B c -> load i s m = count (uses (edge_of m)) (to_packing i s).
Proof.
  intros Hi.
  pose proof (f_equal (count (fun p => member (edge_of m) (edges_from (fst p) (snd p))))
    (accepted_are_trips i s)) as E.
  rewrite !count_map in E. etransitivity; [| exact E]. apply sum_ext. intros [r w] _. simpl.
  rewrite <- count_same_edge. unfold origin_of. rewrite (edges_are_moves i B c), count_map by easy.
  apply sum_ext. intros m' _. destruct (same_move m' m) as [-> | Hn]; [now rewrite same_refl |].
  rewrite same_not; [easy |]. intros Em%(f_equal move_of). rewrite !move_of_edge_of in Em.
  congruence.
Qed.

Lemma throughput_on_grid i s : throughput i s = size (to_packing i s).
Proof.
  unfold throughput. rewrite sum_const, Z.mul_1_r.
  pose proof (f_equal size (accepted_are_trips i s)) as E. now rewrite !size_map in E.
Qed.

Lemma in_accepted i s r w :
  In (r, w) (accepted i s) <-> exists j, demand_of i j = Some r /\ nth_error s j = Some (Some w).
Proof.
  unfold accepted, demand_of. revert s.
  induction (requests i) as [| r' rs IH]; intros [| entry s];
    try (split; [easy | now intros [[|] []]]).
  cbn [combine flat_map]. rewrite in_app_iff, IH. split.
  - intros [Hin | [j ?]]; [exists 0%nat | now exists (S j)].
    destruct entry; [now destruct Hin as [[= -> ->] | []] | easy].
  - intros [[| j] [Hr Hs]]; [left | eauto]. injection Hr as ->. injection Hs as ->. now left.
Qed.

(** * So they are valid together *)

Lemma valid_iff_packing i B c s :
  plain i B c -> length s = length (requests i) ->
  valid i s <-> packing (demand_of i) (sizes B c) (to_packing i s).
Proof.
  intros Hi Hl. pose proof Hi as [HB Hc Hsteady _ Hanywhere Hdue].
  assert (Hlimit : forall m, limit i m = sizes B c (act m)).
  { unfold limit, capacity_at. rewrite Hsteady. intros [[] ? ?]; [apply HB | apply Hc]. }
  split.
  - intros (_ & Hroutes & Hloads). split; [apply to_packing_keys | |].
    + intros t (r & ? & ? & ?)%in_to_packing. exists r. repeat split; try easy.
      apply Hroutes, in_accepted. eauto.
    + intros e. specialize (Hloads (move_of e)).
      now rewrite (load_on_grid i B c), edge_of_move_of, Hlimit in Hloads.
  - intros [_ Hserves Hfits]. split; [easy |]. split.
    + intros r w (j & Hr & Hw)%in_accepted.
      destruct (Hserves (Trip j (origin_of r) w)) as (r' & Hr' & _ & ?);
        [apply in_to_packing; eauto |].
      assert (r' = r) as -> by (simpl in Hr'; congruence). split; [easy | split].
      * unfold on_time. rewrite Hdue; [easy | eapply nth_error_In, Hr].
      * apply Forall_forall. intros m _ Hsource. congruence.
    + intros m. rewrite (load_on_grid i B c), Hlimit by easy. apply Hfits.
Qed.

Lemma packing_gives_schedule i B c P :
  plain i B c -> packing (demand_of i) (sizes B c) P ->
  valid i (to_schedule i P) /\ throughput i (to_schedule i P) = size P.
Proof.
  intros Hi HP. pose proof (packing_round_trip _ _ _ HP) as E. split.
  - apply (valid_iff_packing i B c); auto using to_schedule_length.
    apply (packing_part _ _ P); [| easy]. intros p. unfold count.
    now rewrite (sum_permutation _ _ _ E).
  - rewrite throughput_on_grid. unfold size. now rewrite E.
Qed.

(** Dropping the time in which no path of at most L edges can be under way (Section 5.1,
    footnote). *)

From Coq Require Import Mergesort Orders Permutation Sorted.
From Pktref Require Export Paper.Section2.Flows.

Module Earlier <: TotalLeBool.
  Definition t := Z.
  Definition leb := Z.leb.
  Lemma leb_total x y : leb x y = true \/ leb y x = true.
  Proof. unfold leb. lia. Qed.
End Earlier.
Module Releases := Sort Earlier.

(** The idle steps before [step], in whole multiples of [m], where the line is idle from [idle]
    on. *)
Fixpoint dropped (L m idle : Z) (releases : list Z) (step : Z) : Z :=
  match releases with
  | [] => 0
  | first :: later =>
    if step <? first then 0 else Z.max 0 (first - idle) / m * m + dropped L m (first + L) later step
  end.

Definition time_shift (L m : Z) (all : list request) (j : nat) : Z :=
  match nth_error all j with
  | Some r => dropped L m 0 (Releases.sort (map release all)) (release r)
  | None => 0
  end.

Definition postpone (steps : Z) (r : request) : request :=
  {| source := source r; destination := destination r; release := release r + steps;
     deadline := deadline r; weight := weight r |}.

Definition compress_time (L m : Z) (all : list request) : demand :=
  fun j => option_map (postpone (- time_shift L m all j)) (nth_error all j).

Definition defer (steps : nat -> Z) (t : trip) : trip :=
  Trip (key t) (Vertex (row (origin t)) (column (origin t) + steps (key t))) (word t).

Definition compress_path L m all : trip -> trip := defer (fun j => - time_shift L m all j).
Definition restore_path L m all : trip -> trip := defer (time_shift L m all).

(** Solutions with paths of at most L edges carry over by [f], which keeps their size and value. *)
Definition carries_over (L : Z) (rs rs' : demand) (f : trip -> trip) : Prop :=
  (forall room P, packing rs room P -> within L P ->
     packing rs' room (map f P) /\ within L (map f P)) /\
  (forall room F, flow rs room F -> within L (outcomes F) ->
     flow rs' room (image f F) /\ within L (outcomes (image f F))).

Lemma sorted_releases all :
  let releases := Releases.sort (map release all) in
  StronglySorted Z.le releases /\ forall j r, nth_error all j = Some r -> In (release r) releases.
Proof.
  split.
  - apply Sorted_StronglySorted; [exact Z.le_trans |].
    induction (Releases.Sorted_sort (map release all)) as [| x l _ ? Hhead]; constructor; [easy |].
    destruct Hhead; constructor. now apply Z.leb_le.
  - intros ? ? ?%nth_error_In.
    eapply Permutation_in; [apply Releases.Permuted_sort | now apply in_map].
Qed.

Section Gaps.
  Variables L m : Z.
  Hypothesis L_positive : 0 < L.
  Hypothesis m_positive : 0 < m.

  Lemma whole_multiples x : 0 <= x -> 0 <= x / m * m <= x.
  Proof. intros. pose proof (Z.div_pos x m). pose proof (Z.mul_div_le x m). nia. Qed.

  Lemma dropped_is_idle releases idle step :
    StronglySorted Z.le releases -> Forall (fun u => idle <= u + L) releases ->
    0 <= dropped L m idle releases step <= Z.max 0 (step - idle).
  Proof.
    intros Hsorted. revert idle.
    induction Hsorted as [| first later _ IH Hlater]; intros idle Hidle; simpl; [lia |].
    apply Forall_inv in Hidle. pose proof (whole_multiples (Z.max 0 (first - idle))).
    lapply (IH (first + L)); [destruct (Z.ltb_spec step first); lia |]. revert Hlater.
    apply Forall_impl. lia.
  Qed.

  (** Two releases move together, or stay L steps apart. *)
  Lemma together_or_apart releases idle early late :
    StronglySorted Z.le releases -> In early releases -> early <= late ->
    0 <= dropped L m idle releases late - dropped L m idle releases early
    <= Z.max 0 (late - early - L).
  Proof.
    intros Hsorted. revert idle.
    induction Hsorted as [| first later Hsorted IH Hlater]; intros idle Hin Hle; [easy |].
    assert (Hfirst : first <= early)
      by (destruct Hin; [lia | now apply (proj1 (Forall_forall _ _) Hlater)]).
    simpl. destruct (Z.ltb_spec late first), (Z.ltb_spec early first); try lia.
    destruct Hin as [-> | Hin]; [| specialize (IH (first + L) Hin Hle); lia].
    assert (Hidle : Forall (fun u => early + L <= u + L) later)
      by (revert Hlater; apply Forall_impl; lia).
    pose proof (dropped_is_idle later _ early Hsorted Hidle).
    pose proof (dropped_is_idle later _ late Hsorted Hidle). lia.
  Qed.

  Lemma shifts_agree all j j' r r' :
    nth_error all j = Some r -> nth_error all j' = Some r' ->
    Z.abs (release r - release r') < L \/
    Z.abs (release r - time_shift L m all j - (release r' - time_shift L m all j')) < L ->
    time_shift L m all j = time_shift L m all j'.
  Proof.
    intros Hr Hr'. unfold time_shift. rewrite Hr, Hr'.
    destruct (sorted_releases all) as [Hsorted Hin]. set (releases := Releases.sort _) in *.
    pose proof (together_or_apart releases 0 _ (release r') Hsorted (Hin _ _ Hr)).
    pose proof (together_or_apart releases 0 _ (release r) Hsorted (Hin _ _ Hr')). lia.
  Qed.

  (** Each release adds at most L + m steps to the time that is left. *)
  Lemma little_is_left releases idle step :
    StronglySorted Z.le releases -> In step releases ->
    step - dropped L m idle releases step <= idle + size releases * (L + m).
  Proof.
    intros Hsorted. revert idle.
    induction Hsorted as [| first later Hsorted IH Hlater]; intros idle Hin; [easy |].
    assert (first <= step) by (destruct Hin; [lia | now apply (proj1 (Forall_forall _ _) Hlater)]).
    assert (0 <= size later * (L + m)) by (unfold size; nia).
    pose proof (Z.mul_succ_div_gt (Z.max 0 (first - idle)) m m_positive).
    cbn [dropped]. rewrite size_cons. destruct (Z.ltb_spec step first); [lia |].
    destruct Hin as [-> | Hin]; [| specialize (IH (first + L) Hin); lia].
    lapply (dropped_is_idle later (step + L) step Hsorted); [lia |].
    revert Hlater. apply Forall_impl. lia.
  Qed.

  Lemma compressed_early all :
    every (compress_time L m all) (fun r => release r <= size all * (L + m)).
  Proof.
    intros j moved. unfold compress_time, time_shift.
    destruct (nth_error all j) as [r |] eqn:Hr; intros [= <-].
    destruct (sorted_releases all) as [Hsorted Hin].
    pose proof (little_is_left _ 0 _ Hsorted (Hin j r Hr)) as E. unfold size in *.
    now rewrite <- (Permutation_length (Releases.Permuted_sort _)), map_length in E.
  Qed.
End Gaps.

Lemma delayed_edge s v w e :
  In e (edges_from (Vertex (row v) (column v + s)) w) ->
  In (Edge (Vertex (row (start e)) (column (start e) - s)) (way e)) (edges_from v w).
Proof.
  revert v. induction w as [| a w IH]; intros v; [easy |].
  intros [<- | He]; [left; geometry | right].
  apply IH. replace (Vertex _ _) with (next (Vertex (row v) (column v + s)) a) by (clear; geometry).
  easy.
Qed.

(** Moving requests in time is harmless if all that can meet afterwards have moved together. *)
Section Moving.
  Variables (rs rs' : demand) (steps : nat -> Z) (L : Z).
  Hypothesis moved : forall j r, rs j = Some r -> rs' j = Some (postpone (steps j) r).
  Hypothesis together : forall j j' r r', rs j = Some r -> rs j' = Some r' ->
    Z.abs (release r + steps j - (release r' + steps j')) < L -> steps j = steps j'.

  Lemma defer_serves t : serves rs t -> serves rs' (defer steps t).
  Proof.
    intros (r & Hr%moved & Ho & Hw). eexists. split; [apply Hr |]. split; [| apply Hw].
    cbn [defer origin]. rewrite Ho. unfold origin_of, untilt. simpl. f_equal. lia.
  Qed.

  Lemma met_before P e :
    (forall t, In t P -> serves rs t) -> within L P ->
    exists e', way e' = way e /\ forall t, In t P -> uses e (defer steps t) = true ->
    uses e' t = true.
  Proof.
    intros Hserves Hlength. destruct (find (fun t => uses e (defer steps t)) P) as [u |] eqn:Hu.
    2: { exists e. split; [easy |]. intros t Ht%(find_none _ _ Hu). congruence. }
    assert (Hwindow : forall t, In t P -> uses e (defer steps t) = true ->
      exists r, rs (key t) = Some r /\
              0 <= time (start e) - (release r + steps (key t)) < L).
    { intros t Ht He%uses_iff%edge_between. destruct (Hserves t Ht) as (r & Hr & Ho & _). exists r.
      split; [easy |]. specialize (Hlength t Ht).
      pose proof (end_from_spec (origin (defer steps t)) (word t)).
      cbn [defer origin word] in *. unfold origin_of, untilt in Ho. geometry. }
    apply find_some in Hu as [Hu Huses]. destruct (Hwindow u Hu Huses) as (r & Hr & ?).
    exists (Edge (Vertex (row (start e)) (column (start e) - steps (key u))) (way e)).
    split; [easy |].
    intros t Ht He. destruct (Hwindow t Ht He) as (r' & Hr' & ?).
    rewrite (together _ _ _ _ Hr Hr') by lia.
    now apply uses_iff, delayed_edge, (uses_iff e (defer steps t)).
  Qed.

  Lemma defer_within P : within L P -> within L (map (defer steps) P).
  Proof. now intros HP t (u & <- & ?%HP)%in_map_iff. Qed.

  Lemma defer_packing room P :
    packing rs room P -> within L P -> packing rs' room (map (defer steps) P) /\
    within L (map (defer steps) P).
  Proof.
    intros [Hkeys Hserves Hfits] Hlength. split; [split | now apply defer_within].
    - now rewrite map_map.
    - intros t (u & <- & ?)%in_map_iff. auto using defer_serves.
    - intros e. destruct (met_before P e Hserves Hlength) as (e' & <- & E).
      rewrite count_map, <- Hfits. now apply count_le.
  Qed.

  Lemma defer_flow room F :
    flow rs room F -> within L (outcomes F) ->
    flow rs' room (image (defer steps) F) /\ within L (outcomes (image (defer steps) F)).
  Proof.
    intros HF Hlength. split; [| rewrite outcomes_image; now apply defer_within].
    pose proof HF as [_ Hserves _ Hfits].
    apply (flow_image _ _ _ _ _ _ HF); auto using defer_serves.
    intros e. destruct (met_before _ e Hserves Hlength) as (e' & <- & E).
    eapply Rle_trans; [| apply Hfits]. apply chance_le; eauto using flow_nonnegative.
  Qed.
End Moving.

Lemma compression_spec L m all :
  0 < L -> 0 < m ->
  carries_over L (nth_error all) (compress_time L m all) (compress_path L m all) /\
  carries_over L (compress_time L m all) (nth_error all) (restore_path L m all).
Proof.
  intros HL Hm. pose proof (shifts_agree L m HL Hm all) as Hagree.
  assert (Hcompressed : forall j r, compress_time L m all j = Some r ->
            exists old, nth_error all j = Some old /\ r = postpone (- time_shift L m all j) old).
  { intros j r. unfold compress_time. destruct (nth_error all j); intros [= <-]. eauto. }
  split; (split; [apply defer_packing | apply defer_flow]).
  1, 3: intros j r Hr; unfold compress_time; now rewrite Hr.
  1, 2: intros j j' r r' Hr Hr' ?; f_equal; apply (Hagree j j' r r' Hr Hr'); lia.
  1, 3: intros j r ([] & -> & ->)%Hcompressed; unfold postpone; simpl; do 2 f_equal; lia.
  all: intros j j' ? ? (r & Hr & ->)%Hcompressed (r' & Hr' & ->)%Hcompressed; simpl; intros;
    apply (Hagree j j' r r' Hr Hr'); lia.
Qed.

(** The opening of Section 5: links and buffers both get the capacity gamma = min(B, c). *)

From Pktref Require Export Paper.Section2.Flows Lib.Numbers.
Local Open Scope R_scope.

(** This is min(B / c, c / B). *)
Definition uniform_share (B c : Z) : R := IZR (Z.min B c) / IZR (Z.max B c).

Definition scale_flow (B c : Z) (F : weighted trip) : weighted trip := scaled (uniform_share B c) F.

Lemma uniform_share_spec B c :
  (0 < B)%Z -> (0 < c)%Z ->
  0 < uniform_share B c <= 1 /\ uniform_share B c * IZR (Z.max B c) = IZR (Z.min B c).
Proof.
  intros HB Hc.
  assert (0 < IZR (Z.min B c) <= IZR (Z.max B c)) by (split; [apply IZR_lt | apply IZR_le]; lia).
  assert (uniform_share B c * IZR (Z.max B c) = IZR (Z.min B c))
    by (unfold uniform_share; field; lra). nra.
Qed.

Lemma scale_flow_spec rs B c F :
  (0 < B)%Z -> (0 < c)%Z -> flow rs (sizes (IZR B) (IZR c)) F ->
  flow rs (sizes (IZR (Z.min B c)) (IZR (Z.min B c))) (scale_flow B c F) /\
  mass (scale_flow B c F) = uniform_share B c * mass F.
Proof.
  intros HB Hc HF. split; [| apply mass_scaled].
  destruct (uniform_share_spec B c HB Hc) as [Hshare E]. eapply flow_scaled; [easy | | apply HF].
  intros []; simpl; rewrite <- E; apply Rmult_le_compat_l; try lra; apply IZR_le; lia.
Qed.

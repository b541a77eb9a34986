(** What the randomized algorithm runs with, for capacity [gamma] and tiles of side k = 2 h. *)

From Pktref Require Export Paper.Section5.Chernoff.
Local Open Scope R_scope.

(** The share of the capacity that the flow may use, and how far it may fall short of the largest.
    The analysis holds for the paper's lambda, and for any that is a little larger. *)
Class tuning := {
  lambda : R;
  epsilon : R;
  lambda_range : 1 / 6 <= lambda * beta 3 /\ lambda <= 0.065485;
  epsilon_range : 0 <= epsilon < 1;
}.
#[global] Arguments lambda : simpl never.

Lemma beta_3 : beta 3 = 8 * ln 2 - 3.
Proof.
  unfold beta. replace (ln (1 + 3)) with (ln (2 * 2)) by (f_equal; lra). rewrite ln_mult; lra.
Qed.

(** Where a statement has no other tuning in sight, it means this one: that of the fast solvers. *)
#[export, refine] Instance paper_tuning : tuning | 9 :=
  { lambda := 1 / (6 * beta 3); epsilon := 0.2 }.
Proof.
  - pose proof ln_2_digits. rewrite beta_3.
    split; [apply Req_le; field | apply div_le]; lra.
  - lra.
Defined.

Section Tuned.
Context {tune : tuning}.

Definition flow_capacity (gamma : Z) : R := lambda * IZR gamma.

(** The most flow on a sketch edge: lambda k gamma. *)
Definition edge_mean (gamma h : Z) : R := IZR (2 * h) * flow_capacity gamma.

Definition edge_limit (gamma h : Z) : Z := floor_of (4 * edge_mean gamma h).
Definition tile_limit (gamma h : Z) : Z := h * gamma.
Definition side_limit (gamma h : Z) : Z := tile_limit gamma h - edge_limit gamma h.

Lemma lambda_digits : 0.06548 <= lambda <= 0.065485.
Proof.
  destruct lambda_range as [Hlow Hhigh]. pose proof ln_2_digits. rewrite beta_3 in Hlow. nra.
Qed.

Lemma edge_mean_eq gamma h : edge_mean gamma h = 2 * lambda * IZR (tile_limit gamma h).
Proof. unfold edge_mean, flow_capacity, tile_limit. rewrite !mult_IZR. lra. Qed.

Lemma limits_spec gamma h :
  (0 < gamma)%Z -> (0 < h)%Z ->
  0 <= edge_mean gamma h /\ (0 <= edge_limit gamma h < tile_limit gamma h)%Z /\
  IZR (edge_limit gamma h) <= 8 * lambda * IZR (tile_limit gamma h).
Proof.
  intros Hgamma Hh. assert (0 < IZR (tile_limit gamma h)) by (apply IZR_lt; unfold tile_limit; nia).
  pose proof lambda_digits. unfold edge_limit. destruct (floor_spec (4 * edge_mean gamma h)).
  rewrite edge_mean_eq in *. repeat split; [| apply floor_iff | apply lt_IZR |]; nra.
Qed.
End Tuned.

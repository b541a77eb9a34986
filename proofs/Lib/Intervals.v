(** Search among intervals, each from its [low] end to before its [high] end.

    They are kept in trees of 1, 2, 4, ... intervals, whose forks know the extent of all below.
    The answers are right in any order. They are quick if the intervals come by their low ends. *)

From Coq Require Import ZArith List Lia Bool.
From Pktref Require Import Lib.Loops.
Import ListNotations.
Open Scope Z_scope.

Section Intervals.
  Context {A : Type} (low high : A -> Z).

  Inductive interval_tree := Bare | Single (x : A) | Fork (lo hi : Z) (older newer : interval_tree).
  Definition forest := list interval_tree.

  Definition bottom t := match t with Bare => 0 | Single x => low x | Fork lo _ _ _ => lo end.
  Definition top t := match t with Bare => 0 | Single x => high x | Fork _ hi _ _ => hi end.

  Fixpoint in_tree (x : A) (t : interval_tree) : Prop :=
    match t with Bare => False | Single y => y = x | Fork _ _ l r => in_tree x l \/ in_tree x r end.

  Fixpoint in_forest (x : A) (f : forest) : Prop :=
    match f with [] => False | t :: rest => in_tree x t \/ in_forest x rest end.

  Definition graft l r := Fork (Z.min (bottom l) (bottom r)) (Z.max (top l) (top r)) l r.

  Inductive grown : interval_tree -> Prop :=
  | grown_bare : grown Bare
  | grown_single x : grown (Single x)
  | grown_graft l r : grown l -> grown r -> grown (graft l r).

  Lemma within_extent x t : grown t -> in_tree x t -> bottom t <= low x /\ high x <= top t.
  Proof.
    induction 1 as [| y | l r _ IHl _ IHr]; simpl; [easy | intros ->; lia |].
    intros [?%IHl | ?%IHr]; lia.
  Qed.

  (** * Building *)

  (** Trees of one size merge, as digits carry in a binary counter. *)
  Fixpoint plant (t : interval_tree) (f : forest) : forest :=
    match f with
    | [] => [t]
    | Bare :: rest => t :: rest
    | older :: rest => Bare :: plant (graft older t) rest
    end.

  Definition holds_just (P : A -> Prop) (f : forest) : Prop :=
    Forall grown f /\ forall x, in_forest x f <-> P x.

  Lemma holds_iff (P Q : A -> Prop) f : holds_just P f -> (forall x, P x <-> Q x) -> holds_just Q f.
  Proof. intros [Hgrown Hin] Hsame. split; [assumption |]. intros x. now rewrite Hin. Qed.

  Lemma plant_holds P y f :
    holds_just P f -> holds_just (fun x => y = x \/ P x) (plant (Single y) f).
  Proof.
    intros [Hgrown Hin]. split.
    - generalize (Single y) (grown_single y). clear Hin.
      induction Hgrown as [| []]; simpl; auto using grown.
    - intros x. rewrite <- Hin. change (y = x) with (in_tree x (Single y)). generalize (Single y).
      clear. induction f as [| [] rest IH]; intros t; simpl; rewrite ?IH; simpl; tauto.
  Qed.

  Definition by_low_end : list A -> list A := sort_by (fun x y => low x <=? low y).

  Definition forest_of (items : list A) : forest :=
    fold_left (fun f x => plant (Single x) f) (by_low_end items) [].

  Lemma forest_of_holds items : holds_just (fun x => In x items) (forest_of items).
  Proof.
    apply (holds_iff (fun x => In x (rev (by_low_end items)))).
    - unfold forest_of. rewrite <- fold_left_rev_right.
      induction (rev _); [split; [constructor | easy] | now apply plant_holds].
    - intros x. unfold by_low_end. now rewrite <- in_rev, sort_permutation.
  Qed.

  (** * The intervals that contain a point *)

  Fixpoint containing_tree (point : Z) (found : list A) (t : interval_tree) : list A :=
    if (bottom t <=? point) && (point <? top t) then
      match t with
      | Bare => found
      | Single x => x :: found
      | Fork _ _ l r => containing_tree point (containing_tree point found r) l
      end
    else found.

  Definition containing (point : Z) (f : forest) : list A := fold_left (containing_tree point) f [].

  Lemma in_containing_tree point x t : grown t -> forall found,
    In x (containing_tree point found t) <-> In x found \/ in_tree x t /\ low x <= point < high x.
  Proof.
    induction 1 as [| y | l r Hl IHl Hr IHr]; simpl; intros found; destruct (_ && _) eqn:Hinside.
    - tauto.
    - tauto.
    - assert (y = x -> low x <= point < high x) by (intros <-; lia). simpl. tauto.
    - assert (y = x -> ~ low x <= point < high x) by (intros <-; lia). tauto.
    - rewrite IHl, IHr. tauto.
    - split; [tauto |]. intros [| [[?%within_extent | ?%within_extent] ?]]; trivial; lia.
  Qed.

  Lemma in_containing P f point x :
    holds_just P f -> In x (containing point f) <-> P x /\ low x <= point < high x.
  Proof.
    intros [Hgrown <-].
    enough (H : forall found, In x (fold_left (containing_tree point) f found)
                              <-> In x found \/ in_forest x f /\ low x <= point < high x)
      by (unfold containing; rewrite H; simpl; tauto).
    induction Hgrown as [| t rest Ht _ IH]; simpl; intros; rewrite ?IH, ?in_containing_tree; tauto.
  Qed.

  (** * How far the intervals reach that begin at or before a point *)

  Fixpoint reach_tree (point best : Z) (t : interval_tree) : Z :=
    if (bottom t <=? point) && (best <? top t) then
      match t with
      | Bare => best
      | Single x => high x
      | Fork _ _ l r => reach_tree point (reach_tree point best r) l
      end
    else best.

  (** The answer is at least [floor]. *)
  Definition reach (point : Z) (f : forest) (floor : Z) : Z := fold_left (reach_tree point) f floor.

  Lemma reach_tree_grows point t : forall best, best <= reach_tree point best t.
  Proof.
    induction t as [| y | lo hi l IHl r IHr]; simpl; intros best; destruct (_ && _) eqn:?; try lia.
    now rewrite <- IHl.
  Qed.

  Lemma reach_floor point f : forall floor, floor <= reach point f floor.
  Proof.
    induction f as [| t rest IH]; simpl; intros; [lia |]. rewrite <- IH. apply reach_tree_grows.
  Qed.

  Lemma reach_tree_passes point x t :
    grown t -> in_tree x t -> low x <= point -> forall best, high x <= reach_tree point best t.
  Proof.
    induction 1 as [| y | l r Hl IHl Hr IHr]; simpl; [easy | |]; intros Hin Hlow best.
    - subst. destruct (_ && _) eqn:?; lia.
    - destruct (_ && _) eqn:?;
        [| destruct Hin as [?%within_extent | ?%within_extent]; trivial; lia].
      destruct Hin; [| rewrite <- reach_tree_grows]; auto.
  Qed.

  Lemma reach_passes (P : A -> Prop) f point x :
    holds_just P f -> P x -> low x <= point -> forall floor, high x <= reach point f floor.
  Proof.
    intros [Hgrown <-] Hin Hlow. induction Hgrown as [| t rest Ht _ IH]; [easy |].
    intros floor. simpl. destruct Hin; [| auto].
    rewrite <- reach_floor. now apply reach_tree_passes.
  Qed.
End Intervals.

Arguments forest : clear implicits.

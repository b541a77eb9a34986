(* verified-paper: read an instance, run the extracted algorithm, and print its schedule. *)

(* The extracted code has a [Z] of its own, which would hide Zarith's. *)
module Zarith = Z
open Verified
module Z = Zarith

let usage =
  "usage: verified-paper INSTANCE.json [--seed S]\n\n\
   Run the paper's algorithm as it is proved, and print its schedule. S is 0 unless given.\n\
   Exit status: 0 done, 2 bad input, 3 out of memory, 130 interrupted."

(* The instance as the theorems take it, with one B, c and delay for every integer as a node. *)
let in_paper_model path instance =
  let nodes = Z.to_int instance.nodes in
  let sizes size count = Array.init count (fun v -> size (Z.of_int v)) in
  let buffers = sizes instance.buffer nodes and links = sizes instance.capacity (nodes - 1) in
  let delays = sizes instance.delay (nodes - 1) in
  let differ sizes = Array.exists (fun size -> not (Z.equal size sizes.(0))) sizes in
  let some test = List.exists test instance.requests in
  let features =
    [ ("deadlines", some (fun r -> r.deadline <> None));
      ("weights", some (fun r -> not (Z.equal r.weight Z.one)));
      ("buffers of 0", Array.exists (Z.equal Z.zero) buffers);
      ("buffers of different sizes", differ buffers);
      ("links of different capacities", differ links);
      ("links of capacity 0", Array.exists (Z.equal Z.zero) links);
      ("delays", Array.exists (Z.lt Z.one) delays);
      ("changes of capacity", instance.changes <> []);
      ("waiting only at the source", instance.waiting = AtSource) ]
  in
  match List.filter snd features with
  | [] ->
      let c = if nodes > 1 then links.(0) else Z.one in
      { instance with
        buffer = Fun.const buffers.(0); capacity = Fun.const c; delay = Fun.const Z.one }
  | beyond ->
      Json.bad "%s: the paper does not cover %s, which this instance has. Use pktref solve."
        (String.escaped path) (String.concat " or " (List.map fst beyond))

let whole_number text =
  if text <> "" && String.for_all (fun c -> '0' <= c && c <= '9') text then Z.of_string_base 10 text
  else Json.bad "--seed must be a whole number, 0 or more, not %S" text

let as_json seed delivered schedule =
  let letter = function Store -> 'S' | Forward -> 'F' in
  let entry = function
    | None -> "null"
    | Some route -> "\"" ^ String.of_seq (Seq.map letter (List.to_seq route)) ^ "\""
  in
  Printf.sprintf
    {|{"format": "pktref-schedule", "version": 1, "seed": %s, "throughput": %d, "actions": [%s]}|}
    (Z.to_string seed) delivered
    (String.concat ", " (List.rev (List.rev_map entry schedule)))

let run path seed =
  let seed = whole_number seed in
  let schedule = seeded_schedule (in_paper_model path (Reader.instance path)) seed in
  let text = as_json seed (List.length (List.filter Option.is_some schedule)) schedule in
  (* The schedule is the whole result, so a full disk must not pass for success. *)
  try print_endline text; 0
  with Sys_error why -> close_out_noerr stdout; Json.bad "cannot write the schedule (%s)" why

let () =
  Command.main ~usage ~task:"solve this instance" @@ function
  | [ path ] when not (Command.is_option path) -> run path "0"
  | [ path; "--seed"; seed ] | [ "--seed"; seed; path ] -> run path seed
  | _ -> raise Command.Usage

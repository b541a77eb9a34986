(* verified-check: read two files, run the extracted checker, and print its report. *)

(* The extracted code has a [Z] of its own, which would hide Zarith's. *)
module Zarith = Z
open Verified
module Z = Zarith

let sprintf = Printf.sprintf

let usage =
  "usage: verified-check [--json] INSTANCE.json SCHEDULE.json\n\n\
   Check a schedule, and whatever counts and certificate it claims.\n\
   Exit status: 0 valid, 1 invalid, 2 bad input, 3 out of memory, 130 interrupted."

let rec grouped n =
  let thousands, rest = Z.div_rem n (Z.of_int 1000) in
  if Z.sign thousands <= 0 then Z.to_string n
  else sprintf "%s,%03d" (grouped thousands) (Z.to_int rest)

(* Equal requests are separate packets, so look for this very one. *)
let rec position request index = function
  | other :: rest when other != request -> position request (index + 1) rest
  | _ -> index

let describe instance report = function
  | Invalid WrongCount -> "the schedule does not have one entry for each request"
  | Invalid (Undelivered r) ->
      sprintf "request %d: its actions must be S and F, and end as it reaches node %s%s%s"
        (position r 0 instance.requests) (Z.to_string r.destination)
        (match r.deadline with Some t -> ", by step " ^ Z.to_string t | None -> "")
        (if instance.waiting = AtSource then ", with no S after an F" else "")
  | Invalid (Overloaded { act = Forward; node; step }) ->
      sprintf "link %s -> %s carries too many packets in step %s" (Z.to_string node)
        (Z.to_string (Z.succ node)) (Z.to_string step)
  | Invalid (Overloaded { act = Store; node; step }) ->
      sprintf "node %s stores too many packets in step %s" (Z.to_string node) (Z.to_string step)
  | FalseThroughput -> "the claimed throughput is not " ^ Z.to_string report.reported_throughput
  | FalseValue -> "the claimed value is not " ^ Z.to_string report.reported_value
  | BadCertificate -> "certificate: a price is negative, or the denominator is not positive"
  | FalseBound proved -> "the certificate claims less than its prices prove: " ^ Z.to_string proved

let praise report =
  let weighted = not (Z.equal report.reported_value report.reported_throughput) in
  sprintf "valid: delivers %s%s%s" (grouped report.reported_throughput)
    (if weighted then ", of value " ^ grouped report.reported_value else "")
    (match report.reported_bound with
    | None -> ""
    | Some _ when proves_optimal report -> "; proved optimal"
    | Some bound ->
        sprintf "; no schedule %s more than %s" (if weighted then "is worth" else "delivers")
          (grouped bound))

let as_json ok report complaints =
  sprintf {|{"ok": %b, "throughput": %s, "value": %s, "bound": %s, "violations": [%s]}|} ok
    (Z.to_string report.reported_throughput) (Z.to_string report.reported_value)
    (Option.fold ~none:"null" ~some:Z.to_string report.reported_bound)
    (String.concat ", " (List.map (sprintf {|{"message": %S}|}) complaints))

let run ~json instance_path schedule_path =
  let instance = Reader.instance instance_path in
  let answer, malformed = Reader.answer instance schedule_path in
  let report = check instance answer in
  let ok = accepts report && malformed = None in
  let complaints =
    List.map (describe instance report) report.faults
    @ List.map (( ^ ) "certificate: ") (Option.to_list malformed)
  in
  Command.say stdout
    (if json then as_json ok report complaints
     else if ok then praise report
     else String.concat "\n  " ("invalid" :: complaints));
  if ok then 0 else 1

let () =
  Command.main ~usage ~task:"check these files" @@ fun arguments ->
  match List.partition Command.is_option arguments with
  | (([] | [ "--json" ]) as options), [ instance; schedule ] ->
      run ~json:(options <> []) instance schedule
  | _ -> raise Command.Usage

(* The two file formats, as the specification's values. It repairs nothing. *)

(* The extracted code has a [Z] of its own, which would hide Zarith's. *)
module Zarith = Z
open Verified
open Json
module Z = Zarith

let power n = Z.shift_left Z.one n
let max_nodes = Z.of_int 1_000_000
let max_size = Z.of_int 1_000_000_000
let max_weight = Z.of_int 1_000_000
let max_release = power 62
let max_deadline = Z.pred (power 63)
let max_step = Z.pred max_deadline
let max_travel = power 60
let max_changes = 1_000_000
let max_price = power 31
let max_bytes = 1 lsl 31

let integer name = function Int n -> n | _ -> bad "%s must be an integer" name

let within least most name json =
  let n = integer name json in
  if Z.leq least n && Z.leq n most then n
  else bad "%s must be from %s to %s" name (Z.to_string least) (Z.to_string most)

let list name = function List items -> items | _ -> bad "%s must be a list" name
let pairs = function Object pairs -> pairs | _ -> bad "expected an object"

(* A key that is absent reads as null. *)
let member key fields = Option.value (List.assoc_opt key fields) ~default:Null
let field read key fields = read key (member key fields)
let optional read name = function Null -> None | json -> Some (read name json)

(* An unknown key might be a constraint that would go unchecked. *)
let only keys = List.iter (fun (key, _) -> if not (List.mem key keys) then bad "unknown key %S" key)

let each name read =
  Array.mapi (fun index item -> try read item with Bad why -> bad "%s %d: %s" name index why)

let contents path =
  let channel = open_in_bin path and data = Buffer.create 65536 in
  try
    while Buffer.length data <= max_bytes do Buffer.add_channel data channel 65536 done;
    bad "the file is over the limit of %d bytes" max_bytes
  with End_of_file -> close_in channel; Buffer.contents data

let document format ~newest read path =
  try
    let fields = pairs (parse (contents path)) in
    if member "format" fields <> Text format then bad "expected \"format\": %S" format;
    read (Z.to_int (field (within Z.one (Z.of_int newest)) "version" fields)) fields
  with
  | Bad why -> bad "%s: %s" (String.escaped path) why
  | Sys_error why -> bad "cannot read %s (%s)" (String.escaped path) (String.escaped why)

(* Instances *)

let request ~v2 nodes json =
  let fields = pairs json and top = Z.pred nodes in
  only ([ "id"; "source"; "destination"; "release" ] @ if v2 then [ "deadline"; "weight" ] else [])
    fields;
  (match member "id" fields with
  | Null | Text _ | Int _ -> ()
  | _ -> bad "id must be text or an integer");
  let source = field (within Z.zero top) "source" fields in
  let destination = field (within Z.zero top) "destination" fields in
  if Z.leq destination source then bad "the destination is not after the source";
  let weight = field (optional (within Z.one max_weight)) "weight" fields in
  { source; destination;
    release = field (within Z.zero max_release) "release" fields;
    deadline = field (optional (within (Z.neg max_release) max_deadline)) "deadline" fields;
    weight = Option.value weight ~default:Z.one }

(* A number for each of [count] nodes or links. *)
let along count read name json =
  let all = each "entry" (read name) (list name json) in
  if Array.length all <> count then bad "%s must have %d entries" name count;
  all

let by_node ~otherwise (all : Z.t array) v =
  match Z.to_int v with
  | index when 0 <= index && index < Array.length all -> all.(index)
  | _ | (exception Z.Overflow) -> otherwise

let sizes ~v2 ~zero count name json =
  let size = within (if zero then Z.zero else Z.one) max_size in
  by_node ~otherwise:Z.zero
    (match json with
    | List _ when v2 -> along count size name json
    | _ -> Array.make count (size name json))

let delays count name json =
  let all = if json = Null then [||] else along count (within Z.one max_travel) name json in
  if Z.gt (Array.fold_left Z.add Z.zero all) max_travel then
    bad "%s must add up to at most %s" name (Z.to_string max_travel);
  by_node ~otherwise:Z.one all

let change links json =
  let fields = pairs json in
  only [ "link"; "from"; "until"; "capacity" ] fields;
  let link = field (within Z.zero (Z.pred links)) "link" fields in
  let from = field (within Z.zero (Z.pred max_release)) "from" fields in
  let until = field (within (Z.succ from) max_release) "until" fields in
  { link; from; until; new_capacity = field (within Z.zero max_size) "capacity" fields }

(* If any two changes overlap, then two do that are next to each other in order. *)
let refuse_overlaps all =
  let order = Array.init (Array.length all) Fun.id in
  let key index = (all.(index).link, all.(index).from) in
  Array.stable_sort (fun j k -> compare (key j) (key k)) order;
  for place = 1 to Array.length order - 1 do
    let j = order.(place - 1) and k = order.(place) in
    if Z.equal all.(j).link all.(k).link && Z.lt all.(k).from all.(j).until then
      bad "changes %d and %d overlap on link %s, in step %s" (Int.min j k) (Int.max j k)
        (Z.to_string all.(k).link) (Z.to_string all.(k).from)
  done

let changes links name json =
  let items = if json = Null then [||] else list name json in
  if Array.length items > max_changes then bad "%s must have at most %d entries" name max_changes;
  let all = each "change" (change links) items in
  refuse_overlaps all;
  Array.to_list all

let waiting name = function
  | Null | Text "anywhere" -> Anywhere
  | Text "source" -> AtSource
  | _ -> bad "%s must be \"anywhere\" or \"source\"" name

let instance =
  document "pktref-instance" ~newest:3 @@ fun version fields ->
  let v2 = version >= 2 and v3 = version >= 3 in
  only
    ([ "format"; "version"; "nodes"; "buffer"; "capacity"; "requests" ]
    @ (if v2 then [ "names" ] else [])
    @ if v3 then [ "delays"; "changes"; "waiting" ] else [])
    fields;
  let nodes = field (within Z.one max_nodes) "nodes" fields in
  let count = Z.to_int nodes and is_text = function Text _ -> true | _ -> false in
  (match member "names" fields with
  | Null -> ()
  | List names when Array.length names = count && Array.for_all is_text names -> ()
  | _ -> bad "names must be a list with a text for each node");
  { nodes;
    buffer = field (sizes ~v2 ~zero:v2 count) "buffer" fields;
    capacity = field (sizes ~v2 ~zero:v3 (count - 1)) "capacity" fields;
    changes = field (changes (Z.pred nodes)) "changes" fields;
    delay = field (delays (count - 1)) "delays" fields;
    waiting = field waiting "waiting" fields;
    requests = Array.to_list (each "request" (request ~v2 nodes) (field list "requests" fields)) }

(* Schedules *)

(* What is not a word of S and F is read as no actions at all, which deliver no request. *)
let entry = function
  | Null -> None
  | Text word when String.for_all (fun c -> c = 'S' || c = 'F') word ->
      Some (String.fold_right (fun c rest -> (if c = 'S' then Store else Forward) :: rest) word [])
  | _ -> Some []

let price_list act places highest name json =
  let seen = Hashtbl.create 4096 in
  let price = function
    | List [| node; step; amount |] ->
        let node = within Z.zero (Z.pred places) "node" node in
        let step = within Z.zero max_step "step" step in
        if Hashtbl.mem seen (node, step) then bad "this node and step have a price already";
        Hashtbl.add seen (node, step) ();
        ({ act; node; step }, within Z.zero highest "price" amount)
    | _ -> bad "expected [node, step, price]"
  in
  each (name ^ ", entry") price (list name json)

let certificate instance fields =
  let heaviest = List.fold_left (fun most r -> Z.max most r.weight) Z.one instance.requests in
  let denominator = field (within Z.one (Z.div max_price heaviest)) "denominator" fields in
  let highest = Z.mul denominator heaviest in
  let links = field (price_list Forward (Z.pred instance.nodes) highest) "links" fields in
  let buffers = field (price_list Store instance.nodes highest) "buffers" fields in
  (field integer "bound" fields, { denominator; prices = Array.to_list (Array.append links buffers) })

(* Other readers take 2.0 for 2, so it is bad input, and no ground to call a certificate false. *)
let refuse_whole_floats fields =
  let number = function
    | Float x when Float.is_integer x -> bad "certificate: write %g with no decimal point" x
    | _ -> ()
  and inside visit = function List items -> Array.iter visit items | _ -> () in
  List.iter (fun key -> number (member key fields)) [ "bound"; "denominator" ];
  List.iter (fun key -> inside (inside number) (member key fields)) [ "links"; "buffers" ]

(* The answer, and why its certificate was left out of it, if that breaks the format. *)
let answer instance =
  document "pktref-schedule" ~newest:2 @@ fun version fields ->
  let claimed_bound, malformed =
    match member "certificate" fields with
    | Null -> (None, None)
    | Object fields -> (
        refuse_whole_floats fields;
        try (Some (certificate instance fields), None) with Bad why -> (None, Some why))
    | _ -> bad "certificate must be an object"
  in
  ( { routes = Array.to_list (Array.map entry (field list "actions" fields));
      claimed_throughput = field (optional integer) "throughput" fields;
      claimed_value = (if version >= 2 then field (optional integer) "value" fields else None);
      claimed_bound },
    malformed )

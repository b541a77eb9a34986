(* Runs the paper's constructions, as Coq defines them, for the tests that compare the Python.
   Each line read is a JSON array: a name and its arguments. Each line written is the result. *)

module Big = Z
open Paper

let unexpected () = failwith "unexpected argument"
let int = function Json.Int n -> n | _ -> unexpected ()
let items = function Json.List items -> Array.to_list items | _ -> unexpected ()
let list read json = Stdlib.List.map read (items json)
let action = function 'S' -> Store | 'F' -> Forward | _ -> unexpected ()

let route = function
  | Json.Text letters -> Stdlib.List.init (String.length letters) (fun i -> action letters.[i])
  | _ -> unexpected ()

let move json = Stdlib.List.hd (route json)
let nat json = Z.to_nat (int json)
let vertex json = match list int json with [ row; column ] -> { row; column } | _ -> unexpected ()

let trip json =
  match items json with
  | [ key; origin; word ] -> { key = nat key; origin = vertex origin; word = route word }
  | _ -> unexpected ()

let entry json =
  match items json with
  | [ index; start; way; heading ] ->
      { index = nat index; door = { start = vertex start; way = move way }; heading = move heading }
  | _ -> unexpected ()

let tiling json =
  match list int json with
  | [ half; row_shift; column_shift ] -> { half; row_shift; column_shift }
  | _ -> unexpected ()

let rectangle json =
  match items json with
  | [ corner; rows; columns ] -> { corner = vertex corner; rows = int rows; columns = int columns }
  | _ -> unexpected ()

let request json =
  match list int json with
  | [ source; destination; release ] ->
      { source; destination; release; deadline = None; weight = Big.one }
  | _ -> unexpected ()

(* The reduction reads nothing of an instance but its requests. *)
let instance json =
  let one _ = Big.one in
  { nodes = Big.zero; buffer = one; capacity = one; changes = []; delay = one; waiting = Anywhere;
    requests = list request json }

let show_list show items = "[" ^ String.concat "," (Stdlib.List.map show items) ^ "]"
let show_all = show_list Fun.id
let show_ints = show_list Big.to_string
let show_vertex v = show_ints [ v.row; v.column ]
let letter = function Store -> "S" | Forward -> "F"
let show_route word = "\"" ^ String.concat "" (Stdlib.List.map letter word) ^ "\""

let show_trips =
  show_list (fun t ->
      show_all [ Big.to_string (Z.of_nat t.key); show_vertex t.origin; show_route t.word ])

let show_quadrant = function SW -> {|"SW"|} | NW -> {|"NW"|} | SE -> {|"SE"|} | NE -> {|"NE"|}

let answer name arguments =
  match (name, arguments) with
  | "to_packing", [ all; s ] ->
      let entry = function Json.Null -> None | word -> Some (route word) in
      show_trips (to_packing (instance all) (list entry s))
  | "to_schedule", [ all; p ] ->
      let show = Option.fold ~none:"null" ~some:show_route in
      show_list show (to_schedule (instance all) (list trip p))
  | "shift", [ length; multiple; all ] ->
      let all = list request all in
      let of_request j _ = time_shift (int length) (int multiple) all (Z.to_nat (Big.of_int j)) in
      show_ints (Stdlib.List.mapi of_request all)
  | "class_of", [ half; v ] ->
      let g = class_of (int half) (vertex v) in
      show_ints [ g.half; g.row_shift; g.column_shift ]
  | "tile_of", [ g; v ] -> show_vertex (tile_of (tiling g) (vertex v))
  | "quadrant_of", [ g; v ] -> show_quadrant (quadrant_of (tiling g) (vertex v))
  | "sketch", [ g; t ] -> show_list show_vertex (vertices (sketch (tiling g) (trip t)))
  | "straighten", [ d; p ] -> show_trips (Stdlib.List.map (straighten (int d)) (list trip p))
  | "shorten_packing", [ d; c; p ] -> show_trips (shorten_packing (int d) (int c) (list trip p))
  | "unit_flow", [ parts; gamma; length; all ] ->
      let indices = Stdlib.List.mapi (fun j _ -> Z.to_nat (Big.of_int j)) (items all) in
      let run f = f (int parts) (int gamma) (int length) (demand_of (instance all)) indices in
      let denominator = flow_denominator (int parts) (int length) in
      show_all [ show_trips (run unit_flow); show_ints [ denominator; run flow_rounds ] ]
  | "filter_paths", [ g; on_edge; in_tile; p ] ->
      show_trips (filter_paths (tiling g) (int on_edge) (int in_tile) (list trip p))
  | "overloaded", [ gamma; p; boxes ] ->
      let test = overloaded (int gamma) (list trip p) in
      show_list (fun box -> string_of_bool (test box)) (list rectangle boxes)
  | "limit_sides", [ g; limit; x ] -> show_trips (limit_sides (tiling g) (int limit) (list trip x))
  | "route_crossbar", [ box; gamma; entries ] ->
      show_trips (route_crossbar (rectangle box) (int gamma) (list entry entries))
  | "route_in_detail", [ g; gamma; x; p ] ->
      let run step = step (tiling g) (int gamma) (list trip x) (list trip p) in
      if run jammed then "null" else show_trips (run route_in_detail)
  | "search_tile", [ length; b; c; all ] ->
      let all = list request all in
      let indices = Stdlib.List.map fst (numbered all) in
      show_trips (search_tile (sizes (int b) (int c)) (int length) (nth_error all) indices)
  | "first_fit", [ length; b; c; all ] ->
      show_trips (first_fit (sizes (int b) (int c)) (int length) (numbered (list request all)))
  | "tile_factor", [ d ] -> Big.to_string (tile_factor (int d))
  | "augmenting_exits", [ g; gamma; p ] ->
      show_trips (augmenting_exits (tiling g) (int gamma) (list trip p))
  | _ -> unexpected ()

let () =
  try
    while true do
      match items (Json.parse (read_line ())) with
      | Json.Text name :: arguments -> print_endline (answer name arguments)
      | _ -> unexpected ()
    done
  with End_of_file -> ()

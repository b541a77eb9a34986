(* Strict JSON, with exact integers. A repeated key is refused: two readers could differ on it. *)

type t =
  | Null
  | Bool of bool
  | Int of Z.t
  | Float of float
  | Text of string
  | List of t array
  | Object of (string * t) list

exception Bad of string

let bad format = Printf.ksprintf (fun message -> raise (Bad message)) format
let max_depth = 1000
let max_digits = 4300

(* UTF-8, with lone surrogates allowed, as Python has them. *)
let add_code out code =
  let add byte = Buffer.add_uint8 out byte in
  if Uchar.is_valid code then Buffer.add_utf_8_uchar out (Uchar.of_int code)
  else if code lsr 11 = 0xD800 lsr 11 then
    List.iter add [ 0xED; 0x80 lor ((code lsr 6) land 63); 0x80 lor (code land 63) ]
  else bad "not valid JSON: it is not Unicode"

let is_high code = code lsr 10 = 0xD800 lsr 10
let is_low code = code lsr 10 = 0xDC00 lsr 10
let joined high low = 0x10000 + ((high land 1023) lsl 10) + (low land 1023)

(* The text in UTF-8. JSON begins with ASCII, so without a mark the zero bytes tell the encoding. *)
let utf_8 data =
  let size = String.length data in
  let starts prefix = String.starts_with ~prefix data and zero i = i < size && data.[i] = '\000' in
  let convert width unit_at =
    if size mod width <> 0 then bad "not valid JSON: it ends within a character";
    let out = Buffer.create size and i = ref 0 in
    while !i < size do
      let code = unit_at !i in
      let pair = width = 2 && is_high code && !i + 2 < size && is_low (unit_at (!i + 2)) in
      add_code out (if pair then joined code (unit_at (!i + 2)) else code);
      i := !i + if pair then 4 else width
    done;
    Buffer.contents out
  in
  let wide get i = Int32.to_int (get data i) in
  if zero 0 && zero 1 then convert 4 (wide String.get_int32_be)
  else if starts "\xFF\xFE\000\000" || (zero 1 && zero 2 && zero 3) then
    convert 4 (wide String.get_int32_le)
  else if starts "\xFE\xFF" || zero 0 then convert 2 (String.get_uint16_be data)
  else if starts "\xFF\xFE" || zero 1 then convert 2 (String.get_uint16_le data)
  else data

let parse data =
  let text = utf_8 data in
  let at = ref (if String.starts_with ~prefix:"\xEF\xBB\xBF" text then 3 else 0) in
  let fail what = bad "not valid JSON: %s at byte %d" what !at in
  let peek () = if !at < String.length text then text.[!at] else '\000' in
  let next () = let c = peek () in incr at; c in
  let eat c = peek () = c && (incr at; true) in
  let skip_blanks () = while eat ' ' || eat '\n' || eat '\r' || eat '\t' do () done in
  let expect c = skip_blanks (); if not (eat c) then fail (Printf.sprintf "expected '%c'" c) in
  let word letters result =
    String.iter (fun c -> if not (eat c) then fail "expected a value") letters;
    result
  in

  let digits () =
    let first = !at in
    while '0' <= peek () && peek () <= '9' do incr at done;
    if !at = first then fail "expected a value"
  in
  let number () =
    let first = !at in
    let sign = Bool.to_int (eat '-') in
    if not (eat '0') then digits ();
    let whole = !at in
    if eat '.' then digits ();
    if eat 'e' || eat 'E' then (ignore (eat '+' || eat '-'); digits ());
    let literal = String.sub text first (!at - first) in
    if !at > whole then Float (float_of_string literal)
    else if whole - first - sign > max_digits then fail "a number is too long"
    else Int (Z.of_string_base 10 literal)
  in

  let hex () =
    let digit _ =
      match next () with
      | ('0' .. '9' | 'a' .. 'f' | 'A' .. 'F') as c -> c
      | _ -> fail "a bad escape"
    in
    int_of_string ("0x" ^ String.init 4 digit)
  in
  let escape () =
    match next () with
    | ('"' | '\\' | '/') as c -> Char.code c
    | 'b' -> 8 | 't' -> 9 | 'n' -> 10 | 'f' -> 12 | 'r' -> 13
    | 'u' ->
        let code = hex () in
        let after = !at in
        let low = if is_high code && eat '\\' && eat 'u' then hex () else 0 in
        if is_low low then joined code low else (at := after; code)
    | _ -> fail "a bad escape"
  in
  (* A character of [more] further bytes, which must be at least [least] to need them. *)
  let multibyte lead more least =
    let code = ref (Char.code lead land (63 lsr more)) in
    for _ = 1 to more do
      let byte = Char.code (next ()) in
      if byte lsr 6 <> 2 then fail "not UTF-8";
      code := (!code lsl 6) lor (byte land 63)
    done;
    if !code < least then fail "not UTF-8" else !code
  in
  let rec letters out =
    match next () with
    | '"' -> Buffer.contents out
    | c ->
        add_code out
          (match c with
          | '\\' -> escape ()
          | ' ' .. '\x7F' -> Char.code c
          | '\xC0' .. '\xDF' -> multibyte c 1 0x80
          | '\xE0' .. '\xEF' -> multibyte c 2 0x800
          | '\xF0' .. '\xF7' -> multibyte c 3 0x10000
          | _ -> fail "a text is unfinished, or has a byte that it may not");
        letters out
  in
  let quoted () = expect '"'; letters (Buffer.create 16) in

  let items closing item =
    let rec more earlier =
      let all = item () :: earlier in
      skip_blanks ();
      if eat ',' then more all else (expect closing; List.rev all)
    in
    incr at;
    skip_blanks ();
    if eat closing then [] else more []
  in
  let rec value depth =
    skip_blanks ();
    match peek () with
    | ('[' | '{') when depth >= max_depth -> fail "it is nested too deeply"
    | '[' -> List (Array.of_list (items ']' (fun () -> value (depth + 1))))
    | '{' ->
        let pairs = items '}' (fun () -> let key = quoted () in expect ':'; (key, value (depth + 1))) in
        let keys = List.sort_uniq String.compare (List.rev_map fst pairs) in
        if List.compare_lengths keys pairs < 0 then fail "a key occurs twice in the object that ends";
        Object pairs
    | '"' -> Text (quoted ())
    | 'n' -> word "null" Null
    | 't' -> word "true" (Bool true)
    | 'f' -> word "false" (Bool false)
    | _ -> number ()
  in
  let document = value 0 in
  skip_blanks ();
  if !at < String.length text then fail "more follows the document";
  document

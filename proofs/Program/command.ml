(* What verified-check and verified-paper share: printing, signals and exit statuses. *)

(* A reader that has seen enough and closed its pipe does not change the status. *)
let say channel text =
  try output_string channel (text ^ "\n"); flush channel with Sys_error _ -> close_out_noerr channel

exception Usage

(* [run] takes the arguments and returns the exit status. [task] ends a sentence on memory. *)
let main ~usage ~task run =
  Sys.set_signal Sys.sigint (Signal_handle (fun _ -> exit 130));
  Sys.set_signal Sys.sigpipe Signal_ignore;
  (* The tables are rebuilt along a path at each change; a large nursery lets those paths die young. *)
  Gc.set { (Gc.get ()) with minor_heap_size = 1 lsl 20; space_overhead = 200 };
  let arguments = List.tl (Array.to_list Sys.argv) in
  exit
    (if List.mem "-h" arguments || List.mem "--help" arguments then (say stdout usage; 0)
     else
       try run arguments with
       | Usage -> say stderr usage; 2
       | Json.Bad why -> say stderr ("error: " ^ why); 2
       | Out_of_memory | Stack_overflow ->
           say stderr ("error: there is not enough memory to " ^ task); 3)

let is_option = String.starts_with ~prefix:"-"

# `make` checks every proof, audits what they assume, and builds the programs in _build.
# A new .v file in any folder is found by itself.

COQC ?= coqc
LOADPATH := $(shell grep '^-' _CoqProject)
SOURCES := $(sort $(shell find * -name '*.v' -not -path '_build/*'))
COMPILED := $(SOURCES:%.v=_build/%.vo)
SHARED := Program/json.ml Program/reader.ml Program/command.ml
LINK := cd _build && ocamlfind ocamlopt -package zarith -linkpkg

.PHONY: all pin clean
.DELETE_ON_ERROR:

all: _build/verified-check _build/verified-paper _build/constructions

# Coq leaves two records for the audit: what each word means (.glob), and each sentence (.log).
_build/%.vo: %.v _CoqProject
	@mkdir -p $(@D)
	$(COQC) -q $(LOADPATH) -time -dump-glob _build/$*.glob -o $@ $< > _build/$*.log

_build/audit.txt: $(COMPILED) audit.py allowed-axioms.txt theorems.txt
	python3 audit.py $(SOURCES) > $@
	@echo "$$(wc -l < $@) theorems checked. $@ lists what each assumes."

# After adding, removing or restating a main theorem.
pin: $(COMPILED)
	python3 audit.py --pin $(SOURCES)

# Compiling Program/Extract.v writes _build/verified.ml and its interface.
_build/command.cmx: _build/audit.txt $(SHARED)
	cp $(SHARED) _build
	cd _build && ocamlfind ocamlopt -O3 -inline 200 -w -a -package zarith -c verified.mli verified.ml
	cd _build && ocamlfind ocamlopt -package zarith -c $(notdir $(SHARED))

_build/verified-%: Program/verified_%.ml _build/command.cmx
	cp $< _build
	$(LINK) verified.cmx $(SHARED:Program/%.ml=%.cmx) $(<F) -o $(@F)

# For the tests alone.
_build/constructions: Program/constructions.ml _build/command.cmx
	cp $< _build
	cd _build && ocamlfind ocamlopt -w -a -package zarith -c paper.mli paper.ml
	$(LINK) paper.cmx json.cmx $(<F) -o $(@F)

# The folders are prerequisites too, so that a file's removal is noticed.
_build/depends.mk: $(SOURCES) $(filter-out ./,$(sort $(dir $(SOURCES))))
	@mkdir -p $(@D)
	coqdep -Q . Pktref $(SOURCES) > $@.raw
	@sed -E 's/ [^:]*:/:/; s#(\./)?([^ ]+\.vo)#_build/\2#g; s#(_build/)+#_build/#g' $@.raw > $@

clean:
	rm -rf _build

ifneq ($(MAKECMDGOALS),clean)
include _build/depends.mk
endif

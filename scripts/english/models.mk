# `make models` rebuilds the bundled models from `make corpora`. docs/english.md has the recipe.
# The slow steps are files in $(WORK), and a change of hmmtag's own code does not remake them.
WORK := build/english
HERE := scripts/english
BUNDLE := hmmtag/bundled
EWT := $(CORPORA)/en_ewt/en_ewt-ud-train.conllu

TRAIN := $(BIN)/hmmtag train
RAW := --unlabelled $(CORPORA)/wikinews --unlabelled $(CORPORA)/wikipedia --markup
TEACHER := OMP_NUM_THREADS=1 build/teacher/bin/python $(HERE)/teacher.py

TEXTS := wikinews-1 wikinews-2 wikipedia masc
SILVER := $(TEXTS:%=$(WORK)/silver/%.conllu)
GOLD = $(WORK)/gold/$(1).conllu

.PHONY: models en-pos en en-ner
models: en-pos en en-ner

# The students

TERMS := --licence "CC BY-SA 4.0" --tokenizer $(WORK)/treebank.npz
OF_TEXT := text of Wikinews, Wikipedia and MASC, model-labelled by a fine-tuned RoBERTa
OF_TREEBANK := UD English EWT, train: Silveira, Dozat, Manning, Schuster, Schneider and others
OF_ENTITIES := Universal NER English EWT, dev: Mayhew and others; WikiGold: Balasuriya and others; \
  WNUT 2017: Derczynski and others; CrossNER: Liu and others

en-pos: $(SILVER) $(VENV)/built
	$(TRAIN) $(EWT) $(SILVER) --weight $(EWT)=4 \
	  $(TERMS) --credit "$(OF_TREEBANK); $(OF_TEXT)" -o $(BUNDLE)/en-pos.npz

en: $(SILVER) $(VENV)/built
	$(TRAIN) $(EWT) $(SILVER) --weight $(EWT)=4 --column all --type crf $(RAW) --max-size 20.3 \
	  $(TERMS) --credit "$(OF_TREEBANK); $(OF_TEXT)" -o $(BUNDLE)/en.npz

NAMED := $(foreach name,uner wikigold wnut17 crossner,$(call GOLD,$(name))) $(WORK)/silver/ewt.conllu
en-ner: $(NAMED) $(SILVER) $(VENV)/built
	$(TRAIN) $(NAMED) $(SILVER) --weight $(call GOLD,uner)=4 --weight $(call GOLD,wikigold)=2 \
	  --column misc:NER --type crf $(RAW) --case-copies 0.075 --repeated-names --max-size 11.2 \
	  $(TERMS) --credit "$(OF_ENTITIES); EWT and $(OF_TEXT)" -o $(BUNDLE)/en-ner.npz

# The teacher

build/teacher/installed:
	$(PYTHON) -m venv build/teacher
	build/teacher/bin/pip install -q -r $(HERE)/requirements.txt
	touch $@

# It reads Universal NER twice, since that corpus sets the conventions.
TEACHER_DATA := $(EWT) $(foreach name,uner uner wikigold wnut17 btc crossner redocred,$(call GOLD,$(name)))
$(WORK)/teacher.pt: $(HERE)/teacher.py $(TEACHER_DATA) | build/teacher/installed
	$(TEACHER) train $@ $(TEACHER_DATA)

$(WORK)/silver/%.conllu: $(WORK)/teacher.pt $(WORK)/text/written | build/teacher/installed
	mkdir -p $(@D) && $(TEACHER) label $< $(WORK)/text/$*.conllu > $@

# What it learns from, and what it labels

# A model of the treebank alone, whose tokenizer all the others borrow
$(WORK)/treebank.npz: | $(VENV)/built
	mkdir -p $(@D) && $(TRAIN) $(EWT) $(RAW) -o $@

$(WORK)/text/written: $(HERE)/text.py $(WORK)/treebank.npz
	$(BIN)/python $(HERE)/text.py $(CORPORA) $(WORK)/treebank.npz $(@D) && touch $@

# Posts without an entity would only lower recall. What is left out here serves as dev.
FILES_uner := $(CORPORA)/uner_ewt/en_ewt-ud-dev.iob2
FILES_wikigold := $(CORPORA)/wikigold/wikigold.conll.txt
FILES_wnut17 := --named-only $(addprefix $(CORPORA)/wnut17/,wnut17train.conll emerging.test.annotated)
FILES_btc := --named-only $(CORPORA)/btc/*.conll
FILES_crossner := $(CORPORA)/crossner/*/t*.txt
FILES_redocred := --tagger $(WORK)/treebank.npz $(CORPORA)/redocred/*.json

$(WORK)/gold/%.conllu: $(HERE)/entities.py $(WORK)/treebank.npz
	mkdir -p $(@D) && $(BIN)/python $(HERE)/entities.py $(FILES_$*) > $@

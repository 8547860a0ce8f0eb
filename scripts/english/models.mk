# `make models` rebuilds the bundled models from `make corpora`. docs/english.md has the recipe.
# The slow steps are files in $(WORK), and a change of hmmtag's own code does not remake them.
WORK := build/english
HERE := scripts/english
BUNDLE := hmmtag/bundled
EWT := $(CORPORA)/en_ewt/en_ewt-ud-train.conllu
GOLD = $(1:%=$(WORK)/gold/%.conllu)
ENTITIES := $(call GOLD,uner wikigold wnut17 crossner)

TRAIN := $(BIN)/hmmtag train
RAW := --unlabelled $(CORPORA)/wikinews --unlabelled $(CORPORA)/wikipedia --markup
TOKENIZER := --tokenizer $(WORK)/treebank.npz

.PHONY: models en-pos en en-ner
.SECONDARY:
models: en-pos en en-ner

# The students

TERMS := --licence "CC BY-SA 4.0" $(TOKENIZER)
OF_TEXT := text of Wikinews, Wikipedia, MASC and novels, model-labelled by a fine-tuned RoBERTa
OF_TREEBANK := UD English EWT, train: Silveira, Dozat, Manning, Schuster, Schneider and others
OF_LEXICON := WordNet 3.0, copyright 2006 by Princeton University
OF_ENTITIES := Universal NER English EWT, dev: Mayhew and others; WikiGold: Balasuriya and others; \
  WNUT 2017: Derczynski and others; CrossNER: Liu and others

en-pos: $(WORK)/silver-tags.conllu $(VENV)/built
	$(TRAIN) $(EWT) $< --weight $(EWT)=4 \
	  $(TERMS) --credit "$(OF_TREEBANK); $(OF_TEXT)" -o $(BUNDLE)/en-pos.npz

en: $(WORK)/silver-tags.conllu $(WORK)/wordnet.tsv $(VENV)/built
	$(TRAIN) $(EWT) $< --weight $(EWT)=8 --column all --type crf $(RAW) --vectors multilingual \
	  --lexicon $(WORK)/wordnet.tsv --max-size 25 \
	  $(TERMS) --credit "$(OF_TREEBANK); $(OF_LEXICON); $(OF_TEXT)" -o $(BUNDLE)/en.npz

en-ner: $(WORK)/silver-names.conllu $(ENTITIES) $(VENV)/built
	$(TRAIN) $(ENTITIES) $< --weight $(call GOLD,uner)=4 --weight $(call GOLD,wikigold)=2 \
	  --column misc:NER --type crf $(RAW) --vectors multilingual --case-copies 0.075 \
	  --repeated-names --max-size 12 \
	  $(TERMS) --credit "$(OF_ENTITIES); EWT and $(OF_TEXT)" -o $(BUNDLE)/en-ner.npz

$(WORK)/silver-names.conllu: $(HERE)/titles.py $(WORK)/silver-entities.conllu
	$(BIN)/python $< < $(WORK)/silver-entities.conllu > $@

$(WORK)/wordnet.tsv: $(HERE)/wordnet.py | $(VENV)/built
	mkdir -p $(@D) && $(BIN)/python $< $(CORPORA) > $@

# The teachers. Each run resumes, and is kept for its silver data: one file serves two students,
# and the other is corrected before its student learns from it.

DISTILL = OMP_NUM_THREADS=1 $(BIN)/hmmtag distill $< --encoder FacebookAI/roberta-base --epochs 1 \
  $(TOKENIZER) --type hmm --no-vectors --silver $@.part -o $@.npz

$(WORK)/silver-tags.conllu: $(WORK)/text-tags.jsonl | $(VENV)/tools
	$(DISTILL) --labelled $(EWT) --column all && mv $@.part $@

# It reads Universal NER three times, since that corpus sets the conventions.
TEACHER_DATA := $(call GOLD,uner uner uner wikigold wnut17 btc crossner redocred)
$(WORK)/silver-entities.conllu: $(WORK)/text-entities.jsonl $(TEACHER_DATA) | $(VENV)/tools
	$(DISTILL) $(TEACHER_DATA:%=--labelled %) --column misc:NER --layers 12 && mv $@.part $@

# The text that each teacher labels: so many words of each source

WORDS_tags := wikinews=600000 wikipedia=300000 masc=300000 novels=400000
WORDS_entities := ewt=200000 masc=500000 novels=250000 wikipedia=200000 wikinews=850000

$(WORK)/text-%.jsonl: $(WORK)/first-%.npz $(WORK)/text/written
	set -e; for quota in $(WORDS_$*); do \
	  $(BIN)/hmmtag tag -m $< --confidence $(WORK)/text/$${quota%=*}.jsonl -o $@.tagged.jsonl; \
	  $(BIN)/python $(HERE)/least_confident.py $${quota#*=} < $@.tagged.jsonl; \
	done > $@
	rm $@.tagged.jsonl

# The models of the gold data alone, whose confidence chooses that text
$(WORK)/first-tags.npz: | $(VENV)/built
	mkdir -p $(@D) && $(TRAIN) $(EWT) --type crf -o $@

$(WORK)/first-entities.npz: $(ENTITIES)
	$(TRAIN) $^ --column misc:NER --type crf -o $@

$(WORK)/text/written: $(HERE)/text.py $(WORK)/treebank.npz
	$(BIN)/python $(HERE)/text.py $(CORPORA) $(WORK)/treebank.npz $(@D) && touch $@

# A model of the treebank alone, whose tokenizer all the others borrow
$(WORK)/treebank.npz: | $(VENV)/built
	mkdir -p $(@D) && $(TRAIN) $(EWT) $(RAW) -o $@

# The gold entities. Posts without one would only lower recall. What is left out serves as dev.

FILES_uner := $(CORPORA)/uner_ewt/en_ewt-ud-dev.iob2
FILES_wikigold := $(CORPORA)/wikigold/wikigold.conll.txt
FILES_wnut17 := --named-only $(addprefix $(CORPORA)/wnut17/,wnut17train.conll emerging.test.annotated)
FILES_btc := --sample 2000 --named-only $(CORPORA)/btc/*.conll
FILES_crossner := $(CORPORA)/crossner/*/t*.txt
FILES_redocred := --sample 2000 --tagger $(WORK)/treebank.npz $(CORPORA)/redocred/*.json

$(WORK)/gold/%.conllu: $(HERE)/entities.py $(WORK)/treebank.npz
	mkdir -p $(@D) && $(BIN)/python $(HERE)/entities.py $(FILES_$*) > $@

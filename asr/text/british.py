"""British spellings as American ones, by their regular differences and a list of the others."""

import re

_OUR = (
    "am|arb|ard|arm|behavi|cand|clam|clang|col|demean|endeav|fav|ferv|flav|glam|harb|hon|hum|lab|neighb|od|parl|"
    "ranc|rig|rum|sav|savi|splend|succ|tum|val|vap|vig"
)
_RE = "accout|calib|cent|fib|goit|lit|louv|lust|meag|met|mit|nit|och|philt|reconnoit|sab|scept|sepulch|somb"
_RE += "|spect|theat|maneuv"
_DOUBLED_L = (
    "barrel|bevel|cancel|carol|cavil|channel|chisel|council|counsel|cruel|cudgel|dial|dishevel|drivel|duel|"
    "enamel|equal|fuel|funnel|gambol|gravel|grovel|imperil|initial|jewel|kennel|label|level|libel|marshal|"
    "marvel|medal|model|panel|parcel|pedal|pencil|pummel|quarrel|ravel|revel|rival|shovel|shrivel|signal|"
    "snivel|snorkel|spiral|squirrel|stencil|swivel|tassel|total|towel|tranquil|travel|tunnel|trial|trammel|weasel|gruel|bedevil|bowel|wool|yodel"
)
# These end in -ise on both sides of the Atlantic.
_ALWAYS_ISE = (
    r"(?:\w*(?:[aouw]|adv|dev|rev|erv|elev|prov|pr|prom|prem|surm|exerc|advert|chast|franch|merchand|parad|"
    r"desp|expert|treat|prec|conc|exc|inc|circumc|we)|dem|chem|obe|(?:sun|up|moon)r|den)is(?!\w+is)"
)
_RULES = (
    (r"oeuv", "euv"),
    (rf"({_OUR})our", r"\1or"),
    (rf"({_RE})re(s?$|(?=fold|piece|board|glass|goer))", r"\1er\2"),
    (rf"({_RE})r(ed|ings?|abl[ey]|ability)$", r"\1er\2"),
    (r"^practis", "practic"),
    (rf"^(?!{_ALWAYS_ISE})(\w{{3,}})is(e[sdr]?|ers|ing(?:ly)?|abl[ey]|ation(?:s|al(?:ly)?)?|ements?|ance|ant)$",
     r"\1iz\2"),
    (r"(al|ol)ys(e[sdr]?|ers|ing)$", r"\1yz\2"),
    (rf"({_DOUBLED_L})l(ed|ing(?:s|ly)?|[eo]rs?|est|ous(?:ly)?|ists?|ens?|ity|iz\w+)$", r"\1\2"),
    (r"(defen|offen|preten|licen)c(e|ing)", r"\1s\2"),
    (r"(anal|catal|dial|epil|monol|prol|travel)ogu(?:e(s?)$|(?=ed|ing))", r"\1og\2"),
    (r"(gram)me(s?)$", r"\1\2"),
    (r"(an|arch|c|f|gyn|h|leuk|medi|p|prim|pal|chim|hy|tox|septic)ae(?=[cdmnorsv]\w)", r"\1e"),
    (r"(^|f|hom|rrh|pn)oe(?=a|dema|opath|sopha|str|t[aiu])", r"\1e"),
    (r"^(appal|distil|enrol|enthral|fulfil|instal|instil|skil|wil)(s?$|ment|ful)", r"\1l\2"),
    (r"^(judg|acknowledg|abridg|lodg)ement", r"\1ment"),
    (r"moul([dt])", r"mol\1"),
    (r"plough", "plow"),
    (r"^(annex|ax)e$", r"\1"),
    (r"^(in|con|re|de)(fle|ne)xion", r"\1\2ction"),
    (r"^(ag|lik|siz|lov)e(ing|abl[ey])$", r"\1\2"),
)  # fmt: skip
_PATTERNS = [(re.compile(pattern), replacement) for pattern, replacement in _RULES]
_STEMS = {
    "aeroplane": "airplane", "aluminium": "aluminum", "artefact": "artifact",
    "baulk": "balk", "behove": "behoove", "cheque": "check", "chequer": "checker", "cosy": "cozy",
    "cypher": "cipher", "disc": "disk", "doughnut": "donut", "draught": "draft", "enquire": "inquire",
    "enquiring": "inquiring", "enquiry": "inquiry", "enquiries": "inquiries", "focuss": "focus",
    "gaol": "jail", "grey": "gray", "jewellery": "jewelry", "kerb": "curb", "liquorice": "licorice",
    "mollusc": "mollusk", "moustache": "mustache", "omelette": "omelet",
    "pyjama": "pajama", "sceptic": "skeptic", "speciality": "specialty", "specialities": "specialties",
    "storey": "story", "storeys": "stories", "sulphate": "sulfate", "sulphide": "sulfide",
    "sulphur": "sulfur", "tonne": "ton", "tyre": "tire", "worshipp": "worship", "yoghurt": "yogurt",
    "aeon": "eon", "aesthetic": "esthetic", "chequebook": "checkbook", "chilli": "chili", "gipsy": "gypsy",
    "phoney": "phony", "syphon": "siphon", "waggon": "wagon", "woolly": "wooly",
}  # fmt: skip
_LISTED = re.compile(rf"({'|'.join(_STEMS)})(s|e?d|es|ing|ers?|ish|ness|al|ally|ism|ic|ous|s?m[ae]n|y)??")


def american(word: str) -> str:
    """A lower-case `word` in its American spelling.

    The rules are for comparing two texts: they also change a few words that are not British, alike in both.
    """
    if word in _STEMS:
        return _STEMS[word]
    if found := _LISTED.fullmatch(word):
        return _STEMS[found[1]] + (found[2] or "")
    for pattern, replacement in _PATTERNS:
        word = pattern.sub(replacement, word)
    return word

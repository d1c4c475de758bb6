from training.word_pieces import divide_words


def test_pieces_spell_their_words_and_each_has_a_sound():
    stems, endings = (
        ("کتاب", "خانه", "qe\u0301", "well-", "l'"),
        ("\u200c\u0647\u0627", "ی", "ne\u0301\u0323", "made", ""),
    )
    words = [stem + ending for stem in stems for ending in endings]

    def has_sound(text):
        return any(map(str.isalpha, text))

    divided = divide_words(dict.fromkeys(words, 1), 5, has_sound)
    assert any(len(pieces) > 1 for pieces in divided.values())
    for word, (first, *rest) in divided.items():
        assert first + "".join(piece[1:] for piece in rest) == word
        assert has_sound(first) and all(piece[0] == "+" and has_sound(piece) for piece in rest)
        assert not any(piece[1] in "\u0301\u0323" for piece in rest)

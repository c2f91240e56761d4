"""Messages for a stock file that is not valid TOML, which often holds R's spelling instead."""

import re

_LONGEST_LINE_SHOWN = 120
_NUMBER = r"-?\d+(?:\.\d+)?"


def describe_toml_error(error: Exception, text: str, name: object) -> str:
    """Return a message that shows the faulty line of a stock file, and says how to write it."""
    reason = re.sub(r" \(at .*\)$", "", str(error))
    position = re.search(r"at line (\d+)", str(error))
    lines = text.rstrip().split("\n")
    number = min(int(position[1]), len(lines)) if position else len(lines)
    line = lines[number - 1].strip()
    return (
        f"{name}: line {number}, `{line[:_LONGEST_LINE_SHOWN]}`, is not valid TOML ({reason}); "
        f"{_cure(line[:_LONGEST_LINE_SHOWN], reason)}"
    )


def _cure(line: str, reason: str) -> str:
    """Say how to mend a line that is not valid TOML. `reason` is the parser's own message."""
    if re.search("[“”‘’]", line):
        return 'use straight quotes (")'
    if "\u00a0" in line:
        return "replace its non-breaking spaces with ordinary ones"
    if re.search("overwrite|twice", reason):
        return "it is given twice, so remove one"
    if "Unclosed" in reason:
        return "close the bracket on this line or the one before"
    if line.startswith("["):
        return "write a section's name alone on its line, as in [data]"
    key, equals, value = (part.strip() for part in line.partition("="))
    if not equals:
        return "write a setting as key = value, and begin a remark with #"
    if re.search(r"\w\s+\w", key):
        return f"write the key without spaces, as {'_'.join(key.split())}"
    value = value.partition("#")[0].strip().rstrip(";")
    if value.count('"') % 2:
        return "close the quote"
    if value.upper() in ("", "NA", "NULL", "NONE"):
        return "give it a value, or remove the line"
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", value) and not value.endswith("00"):
        whole, decimal = value.replace(",", ""), value.replace(",", ".")
        return f"write {key} = {whole}, or {decimal} if the comma is a decimal mark"
    corrected = _in_toml(value, wants_range=key.endswith(("ages", "years")))
    if corrected != value:
        return f"write {key} = {corrected}"
    if re.match(r"[\d.]+\s*(%|[^\W\d]+$)", value):
        return "write the number alone, in the unit that `man refpts-stock` gives for this key"
    if re.match(r"[^\W\d]|\.[./\\]|/", value):
        return f'put text in quotes, as in {key} = "{value}"'
    return "put text in quotes, use a decimal point, and separate a list's items with commas"


def _in_toml(value: str, *, wants_range: bool) -> str:
    """Rewrite a value that is spelt as in R or in a spreadsheet."""
    if value.upper() in ("TRUE", "T", "YES", "FALSE", "F", "NO"):
        return "true" if value[0] in "TtYy" else "false"
    if span := re.fullmatch(r"(?:c?[(\[])?(\d+) ?(?::|-|–|to) ?(\d+)[)\]]?", value):
        return f"[{span[1]}, {span[2]}]"
    if re.fullmatch(r"[1-9]\d{0,2}([, '’]\d{3})+(\.\d+)?", value):
        return re.sub(r"[, '’]", "", value)
    if re.fullmatch(r"-?\d+,\d+", value) and not wants_range:
        return value.replace(",", ".")
    if vector := re.fullmatch(r"c?\((.*)\)", value):
        value = f"[{vector[1]}]"
    elif re.fullmatch(rf"\[?{_NUMBER}([,; ]+{_NUMBER})+\]?", value):
        value = f"[{', '.join(re.findall(_NUMBER, value))}]"
    if re.match(r"[\[\d.-]", value) and '"' not in value:
        value = re.sub(r"(?<![\w.])\.(?=\d)", "0.", value)  # .5
        value = re.sub(r"(?<=\d)[.L](?![\w.])", "", value)  # 5. and R's 5L
    return value

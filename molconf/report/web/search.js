// Turns what was typed into a test for rows. "A 13", "L13", "Leu 13" and "13" name a residue.
/* exported searchAmong */

function searchAmong(residues) {
  const named = new Map();
  residues.forEach(({ chain, resnum, resname, letter }, place) => {
    for (const prefix of ["", chain, resname, letter, chain + ":"]) {
      const key = (prefix + resnum).toLowerCase();
      named.set(key, (named.get(key) ?? new Set()).add(place));
    }
  });

  return function testFor(typed) {
    const joined = typed
      .toLowerCase()
      .replace(/\b([a-z]{1,3})\s+(-?\d+[a-z]?)\b/g, (both, name, number) =>
        named.has(name + number) ? name + number : both,
      );
    const tests = joined.split(/\s+/).map((word) => {
      const places = named.get(word);
      return places ? (row) => row.residues.some((k) => places.has(k)) : (row) => row.text.includes(word);
    });
    return (row) => tests.every((test) => test(row));
  };
}

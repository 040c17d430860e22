// The order of search results. A page of the guide comes before others that match as well.
var Scorer = {
  score: ([page, , , , score]) => score + (page.startsWith("guide/") ? 3 : 0),
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: { 0: 15, 1: 5, 2: -5 },
  objPrioDefault: 0,
};

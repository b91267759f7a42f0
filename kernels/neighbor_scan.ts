// AssemblyScript. Screens rows for the neighbours of a batch of queries, in bytes or in single precision.

export { packQueries, packRows, setCoding } from "./neighbor_scan/pack";
export { finishList, listAll, listLikely, listOthers, listSlab, scanSlab, setLists } from "./neighbor_scan/lists";

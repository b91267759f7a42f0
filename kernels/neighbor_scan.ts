// AssemblyScript. Screens rows for the neighbours of a batch of queries, in bytes or in single precision.

export { packQueries, packRows, setCoding, setFineRecords } from "./neighbor_scan/pack";
export { scanSlab, setLists, setScratch } from "./neighbor_scan/lists";
export { finishList, listAll, listLikely, listOthers, listSlab } from "./neighbor_scan/lists";

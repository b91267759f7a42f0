// Threads that grow the same trees, each on its share of the rows. The trees do not depend on how many take part, so
// none has to come, and the caller can start again alone.

import type { Job } from "../../runtime/job.ts";
import type { Peers } from "../trees/row_share.ts";

/** What the threads of one fit share. */
export interface Meeting {
  /** The most threads that may take part. */
  readonly wanted: number;
  readonly control: Int32Array;
  /** Two messages for each thread, used in turn: a thread may be one exchange ahead of another. */
  readonly messages: Uint8Array;
  readonly messageBytes: number;
  /** `true` if the team is to end should its threads mostly wait for each other at first. */
  readonly isOnTrial: boolean;
}

// Places in `control`. Each thread's count of messages has a cache line to itself.
const ARRIVED = 0;
const SIZE = 1;
const HAS_LEFT = 2;
const countPlace = (rank: number): number => 16 * (rank + 1);

// Waking a thread takes longer than most waits, so it spins, for up to about 2 ms. Where other programs have the cores,
// spinning is in vain, and it soon gives up after a twentieth of that.
const MOST_SPINS = 200_000;
const LEAST_SPINS = 10_000;
const WAIT_MS = 10;
// Time for a new thread to load the library.
const WAITS_TO_ARRIVE = 40;
// A thread that says nothing for a minute has died.
const WAITS_TO_GIVE_UP = 6000;
// The team ends if it waits too much in both of its first two periods. One alone may fall on the compiling of a first
// call. A thread that waits for half of the time is as fast as one that does the work of two.
const TRIAL_MS = 500;
const TRIALS = 2;
const MOST_WAITING = 0.6;

export function meetingOf(wanted: number, messageBytes: number, isOnTrial: boolean): Meeting {
  return {
    wanted,
    control: new Int32Array(new SharedArrayBuffer(4 * countPlace(wanted))),
    messages: new Uint8Array(new SharedArrayBuffer(2 * wanted * messageBytes)),
    messageBytes,
    isOnTrial,
  };
}

/** Thrown in the other threads when one has stopped. Its own error is the one to report. */
class TeamEnded extends Error {}

/** One thread's part in a fit. Rank 0 is the caller's. */
export class Team implements Peers {
  readonly rank: number;
  readonly size: number;
  readonly #meeting: Meeting;
  #sent = 0;
  #trialsLeft: number;
  #trialStart?: number;
  #waited = 0;

  private constructor(meeting: Meeting, rank: number) {
    this.#meeting = meeting;
    this.rank = rank;
    this.#trialsLeft = meeting.isOnTrial ? TRIALS : 0;
    this.size = Atomics.load(meeting.control, SIZE);
  }

  /** Runs `work` with the threads that arrive in time. A thread that is late does nothing. */
  static async run<Output>(
    meeting: Meeting,
    isCaller: boolean,
    job: Job,
    work: (team: Team) => Promise<Output>,
  ): Promise<Output | undefined> {
    const { control, wanted } = meeting;
    const rank = isCaller ? 0 : Atomics.add(control, ARRIVED, 1) + 1;
    try {
      if (isCaller) {
        for (let waits = 0; waits < WAITS_TO_ARRIVE && Atomics.load(control, ARRIVED) < wanted - 1; waits++) {
          // A thread that is starting gets its work through this one's event loop.
          await new Promise((resolve) => setTimeout(resolve, waits && WAIT_MS));
          await job.checkpoint();
        }
        Atomics.store(control, SIZE, Atomics.load(control, ARRIVED) + 1);
        Atomics.notify(control, SIZE);
      } else await waitFor(control, SIZE, 1, job);
      const team = new Team(meeting, rank);
      return rank < team.size ? await work(team) : undefined;
    } catch (error) {
      Atomics.store(control, HAS_LEFT, 1);
      if (error instanceof TeamEnded) return undefined;
      throw error;
    }
  }

  async exchange(message: Uint8Array, job: Job): Promise<Uint8Array[]> {
    const { control, messages, messageBytes } = this.#meeting;
    this.#sent++;
    const start = (rank: number): number => (2 * rank + this.#sent % 2) * messageBytes;
    messages.set(message, start(this.rank));
    Atomics.store(control, countPlace(this.rank), this.#sent);
    Atomics.notify(control, countPlace(this.rank));
    const sentAt = performance.now();
    const all: Uint8Array[] = [];
    for (let rank = 0; rank < this.size; rank++) {
      await waitFor(control, countPlace(rank), this.#sent, job);
      all.push(messages.subarray(start(rank), start(rank) + message.length));
    }
    this.#judge(sentAt);
    return all;
  }

  /** Where other programs have the cores, threads seldom run at the same time, and one alone is faster. */
  #judge(sentAt: number): void {
    if (this.#trialsLeft === 0) return;
    const now = performance.now();
    if (this.#trialStart === undefined) this.#trialStart = now;
    else this.#waited += now - sentAt;
    if (now - this.#trialStart < TRIAL_MS) return;
    if (this.#waited <= MOST_WAITING * (now - this.#trialStart)) this.#trialsLeft = 0;
    else if (this.#trialsLeft === 1) throw new TeamEnded();
    else this.#trialsLeft--;
    this.#trialStart = now;
    this.#waited = 0;
  }
}

let spinLimit = MOST_SPINS;

function spinUntil(control: Int32Array, place: number, least: number): boolean {
  for (let spins = 0; spins < spinLimit; spins++) {
    if (Atomics.load(control, place) < least) continue;
    if (spins > 0) spinLimit = Math.min(MOST_SPINS, spinLimit + LEAST_SPINS);
    return true;
  }
  spinLimit = Math.max(LEAST_SPINS, spinLimit / 2);
  return false;
}

async function waitFor(control: Int32Array, place: number, least: number, job: Job): Promise<void> {
  if (spinUntil(control, place, least)) return;
  for (let waits = 0; waits < WAITS_TO_GIVE_UP && !Atomics.load(control, HAS_LEFT); waits++) {
    Atomics.wait(control, place, least - 1, WAIT_MS);
    if (Atomics.load(control, place) >= least) return;
    await job.checkpoint();
  }
  throw new TeamEnded();
}

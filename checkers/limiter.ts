import Denque from 'denque';

interface Limits {
  /** How many checks younger than `FRESH_FOR_MS` may run at once. */
  fresh: number;
  /** How many checks may run at once in total, which bounds sockets and memory. */
  open: number;
  /** How many running checks may be of targets that hung last time. The other slots are kept for healthy targets. */
  suspect: number;
}

const LIMITS: Limits = { fresh: 256, open: 4096, suspect: 2048 };
/** A check that runs longer than this is waiting for the network, so it stops counting against `fresh`. */
const FRESH_FOR_MS = 500;

type QueuedCheck = () => Promise<void>;

/** Bounds how many checks run at once, in such a way that hung targets cannot starve healthy ones. */
export class CheckLimiter {
  // A deque, because taking the first item of a Set or array gets slower as the backlog grows.
  private readonly waiting = { healthy: new Denque<QueuedCheck>(), suspect: new Denque<QueuedCheck>() };
  private fresh = 0;
  private open = 0;
  private suspects = 0;

  constructor(private readonly limits = LIMITS) {}

  /** `job` must not reject. */
  run(job: QueuedCheck, suspect: boolean): void {
    this.waiting[suspect ? 'suspect' : 'healthy'].push(job);
    this.fill();
  }

  private fill(): void {
    while (this.fresh < this.limits.fresh && this.open < this.limits.open) {
      const suspect = this.waiting.healthy.isEmpty();
      if (suspect && this.suspects >= this.limits.suspect) return;
      const job = this.waiting[suspect ? 'suspect' : 'healthy'].shift();
      if (!job) return;
      this.start(job, suspect ? 1 : 0);
    }
  }

  private start(job: QueuedCheck, suspects: 0 | 1): void {
    let fresh = 1;
    this.fresh++;
    this.open++;
    this.suspects += suspects;
    const makeRoom = (): void => {
      this.fresh -= fresh;
      fresh = 0;
      this.fill();
    };
    const timer = setTimeout(makeRoom, FRESH_FOR_MS);
    void job().finally(() => {
      clearTimeout(timer);
      this.open--;
      this.suspects -= suspects;
      makeRoom();
    });
  }
}

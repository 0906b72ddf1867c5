// Finds the log in an image. A frame is written only once the one before it is durable, so only the newest
// can be torn; and parity makes up for one bad page, so a flipped byte in the newest does not look torn.
import { TrustwireError } from '../../../../common/error.js';
import { type Entry, EntryKind, type Frame, FrameFlag, type Link, linkTo, NO_LINK } from './frame.js';
import type { FlashImage, ReadFrame } from './image.js';
import { Layout } from './layout.js';

/** Where writing goes on. */
export interface LogEnd {
  readonly position: number;
  readonly tail: number;
  readonly previous: Link;
  /** Whether the newest frame lacks a page. */
  readonly cut: boolean;
}

export interface Recovered {
  readonly layout: Layout;
  readonly end: LogEnd;
  /** The entries of finished transactions, oldest first. */
  readonly entries: Entry[];
  /** Entries that are intact although their frame is not. */
  readonly weakened: Set<Entry>;
  readonly badPages: number;
}

type Step = Pick<Frame, 'flags' | 'entries'>;
type Readable = ReadFrame & { readonly frame: Frame };

const isReadable = (read: ReadFrame | undefined): read is Readable => read?.frame !== undefined;

function lostFrames(name: string): TrustwireError {
  return new TrustwireError(
    'DATA_CORRUPT',
    `Part of the flash store in ${name} is destroyed, and which objects it held is unknown; restore a backup, or keep what is left with "trustwire store repair".`,
  );
}

/** `salvage` goes on past frames whose contents are unknown. `name` is for errors. */
export function recover(image: FlashImage, planned: Layout, name: string, salvage: boolean): Recovered {
  const newer: ReadFrame[] = [];
  let head: Readable | undefined;
  for (const found of image.frames.values()) {
    const read = image.readFrame(found, 0);
    if (isReadable(read) && read.whole) head = read;
    if (head) break;
    newer.push(read);
  }
  if (!head) return blank(image, planned, name);

  const layout = storedLayout(image, head, name);
  if (!areTorn(newer, head, layout)) {
    if (!salvage) throw lostFrames(name);
    head = newer.find(isReadable) ?? head;
  }
  const { steps, ...damage } = walkBack(image, layout, head, () => {
    if (!salvage) throw lostFrames(name);
  });

  // Nothing is written twice without an erase, so the rest of a segment that a cut has marked is given up.
  const after = head.position + head.pageCount;
  const boundary = layout.boundaryFrom(after);
  const isClean = newer.length === 0 && image.isErased(head.firstPage + head.pageCount, boundary - after);
  const pastLost = salvage && newer.length > 0 ? layout.boundaryFrom(newer[0].position + 1) : 0;
  const position = Math.max(isClean ? after : boundary, pastLost);
  const previous = linkTo(head.frame, head.position);
  const end = { position, tail: head.frame.tail, previous, cut: head.badPages > 0 };
  return { layout, end, entries: finishedEntries(steps), ...damage };
}

/** The first frame is empty, so a torn first write marks its two pages and no others. */
function blank(image: FlashImage, layout: Layout, name: string): Recovered {
  if (!image.isBlankFrom(layout.pagesFor(0))) {
    throw new TrustwireError(
      'DATA_CORRUPT',
      `Cannot read a flash store in ${name}, which is not blank and was left as it is; check the root key, salt, block size and program unit.`,
    );
  }
  const end = { position: 0, tail: 0, previous: NO_LINK, cut: false };
  return { layout, end, entries: [], weakened: new Set(), badPages: 0 };
}

function storedLayout(image: FlashImage, { frame, position, firstPage }: Readable, name: string): Layout {
  const layout = new Layout(frame.geometry);
  if (layout.segmentCount * layout.segmentPages > image.pageCount || layout.pageAt(position) !== firstPage) {
    throw new TrustwireError(
      'DATA_CORRUPT',
      `The flash store in ${name} was made for a partition that was larger or started elsewhere; put the partition back as it was.`,
    );
  }
  return layout;
}

/** An unfinished write starts right after the head, or else at the start of the next segment. */
function areTorn(newer: ReadFrame[], head: ReadFrame, layout: Layout): boolean {
  const after = head.position + head.pageCount;
  return newer.every(
    ({ position, frame }) =>
      (position === after || position === layout.boundaryFrom(after)) &&
      (!frame || frame.previous.position <= head.position),
  );
}

function echoed({ flags, echo }: Link, segment: number): Step {
  const kindOf = ({ kind }: Entry): number => (kind === EntryKind.REMOVED ? kind : EntryKind.DAMAGED);
  return { flags, entries: echo.map((entry) => ({ ...entry, kind: kindOf(entry), segment })) };
}

/** Follows the links from the head to the tail, which passes over writes that were given up. */
function walkBack(
  image: FlashImage,
  layout: Layout,
  head: Readable,
  onLoss: () => void,
): Pick<Recovered, 'weakened' | 'badPages'> & { steps: Step[] } {
  const steps: Step[] = [];
  const weakened = new Set<Entry>();
  let badPages = 0;
  let next: Frame | undefined;
  for (let { position } = head; position >= head.frame.tail * layout.segmentPages;) {
    const segment = layout.segmentOf(position);
    const found = image.frames.get(position);
    const read = found && image.readFrame(found, segment);
    const wasCut = position === head.position || ((next?.flags ?? 0) & FrameFlag.AFTER_CUT) !== 0;
    const faults = wasCut && read?.whole ? 0 : (read?.badPages ?? layout.pagesFor(0));
    badPages += faults;
    let earlier: number;
    if (isReadable(read)) {
      steps.push(read.frame);
      if (faults > 0) for (const entry of read.frame.entries) weakened.add(entry);
      earlier = read.frame.previous.position;
    } else if (next) {
      steps.push(echoed(next.previous, segment));
      earlier = next.previous.before;
    } else {
      onLoss();
      steps.push({ flags: FrameFlag.LAST, entries: [] });
      earlier = [...image.frames.keys()].find((candidate) => candidate < position) ?? -1;
    }
    // A forged link could otherwise lead round in a circle.
    position = Math.min(earlier, position - 1);
    next = read?.frame;
  }
  return { steps: steps.reverse(), weakened, badPages };
}

function finishedEntries(steps: Step[]): Entry[] {
  const finished: Entry[] = [];
  let kept = 0;
  for (const { flags, entries } of steps) {
    if (flags & FrameFlag.FIRST) finished.length = kept;
    for (const entry of entries) finished.push(entry);
    if (flags & FrameFlag.LAST) kept = finished.length;
  }
  finished.length = kept;
  return finished;
}

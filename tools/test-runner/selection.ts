import { TrustwireError } from '../../components/common/error.js';
import { suggestion } from '../../components/common/near-name.js';
import type { Manifest } from '../../components/config/manifest.js';
import { secureSuites } from '../../components/service/test-runner/suite/secure-suites.js';
import { type AnySuite, loadSuites } from '../../components/testing/suite-module.js';
import { builtInSuites } from '../../deployments/registry/suites.js';
import type { TestJob } from './results.js';

/** Whether `group` is `pattern`, in any letter case, where `*` stands for any text. */
export function matches(pattern: string, group: string): boolean {
  const [first, ...others] = pattern.trim().toLowerCase().split('*');
  const [text, last] = [group.toLowerCase(), others.pop()];
  if (last === undefined) return text === first;
  let end = first.length;
  for (const piece of others) {
    const start = text.indexOf(piece, end);
    if (start < 0) return false;
    end = start + piece.length;
  }
  return text.startsWith(first) && text.endsWith(last) && end <= text.length - last.length;
}

const matchesAny = (patterns: readonly string[], group: string): boolean =>
  patterns.some((pattern) => matches(pattern, group));

/** The suites there are, and which of them the manifest and the command line ask for. */
export class Selection {
  private constructor(
    readonly suites: readonly AnySuite[],
    /** Those that come from `modules`. */
    readonly own: readonly AnySuite[],
    readonly modules: readonly string[],
    private readonly job: TestJob,
    private readonly manifest?: Manifest,
  ) {}

  static async load(job: TestJob, manifest?: Manifest): Promise<Selection> {
    const modules = [...new Set([...(manifest?.root.tests?.modules ?? []), ...job.modules])];
    const own = await loadSuites(modules);
    const suites = [...builtInSuites, ...secureSuites, ...own];
    const groups = suites.map(({ group }) => group.toLowerCase());
    const twin = groups.find((group, index) => groups.indexOf(group) < index);
    if (twin !== undefined)
      throw new TrustwireError('INVALID_MANIFEST', `Two suites have the group "${twin}"; rename yours.`);
    const selection = new Selection(suites, own, modules, job, manifest);
    selection.#check('skip', groups, 'matches no suite');
    selection.#check('suites', groups, 'matches no suite');
    return selection;
  }

  /** A suite that the manifest asks for and that could never run must not pass for a success. */
  checkListed(fitting: readonly string[]): void {
    this.#check('suites', fitting, 'fits no service of this deployment');
  }

  /** A module is loaded to be run, so its suites need no listing. */
  isSwitchedOn(group: string): boolean {
    const { suites = ['*'], skip = [] } = this.manifest?.root.tests ?? {};
    const isListed = matchesAny(suites, group) || this.own.some((suite) => suite.group === group);
    return isListed && !matchesAny(skip, group);
  }

  isWanted(group: string, name?: string): boolean {
    const { groups, name: text = '' } = this.job;
    return (
      this.isSwitchedOn(group) &&
      (groups.length === 0 || matchesAny(groups, group)) &&
      (name?.toLowerCase().includes(text.toLowerCase()) ?? true)
    );
  }

  #check(property: 'suites' | 'skip', groups: readonly string[], problem: string): void {
    const unmatched = this.manifest?.root.tests?.[property]?.find(
      (pattern) => !groups.some((group) => matches(pattern, group)),
    );
    if (unmatched === undefined) return;
    const remedy = suggestion(unmatched, groups) || '; remove it';
    throw new TrustwireError(
      'INVALID_MANIFEST',
      `${this.manifest?.source.file}: /tests/${property}: ${JSON.stringify(unmatched)} ${problem}${remedy}.`,
    );
  }
}

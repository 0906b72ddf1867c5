import type { Suite } from '../../../testing/suite.js';
import discovery from './discovery.js';
import refusals from './refusals.js';

export const suites: Suite[] = [discovery, refusals];

import type { Suite } from '../../../testing/suite.js';
import platform from './platform.js';

export const suites: Suite[] = [platform];

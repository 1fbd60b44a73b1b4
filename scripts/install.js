import { ensureInstalled } from './project.js';

ensureInstalled();

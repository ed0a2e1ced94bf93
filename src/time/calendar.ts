// The Gregorian calendar, extended to all years. A day is a count from 1970-01-01, and NaN if there is no such day.
import { MILLISECONDS_A_DAY } from "../data/frame.js";

export const MICROSECONDS_A_DAY = MILLISECONDS_A_DAY * 1000;
/** `Date` holds no time further from 1970 than this many days. */
export const FURTHEST_DAY = 1e8;

const MONTHS = "january february march april may june july august september october november december".split(" ");

/** 1 to 12 for a month's English name in any case, in full or cut to three letters or more, such as Sep or Sept. */
export function monthNumber(name: string): number | undefined {
  const start = name.toLowerCase();
  const index = start.length < 3 ? -1 : MONTHS.findIndex((month) => month.startsWith(start));
  return index < 0 ? undefined : index + 1;
}

/** Months count from 1. */
export function dayOf(year: number, month: number, day: number): number {
  // Date.UTC would take the years 0 to 99 for 1900 to 1999.
  const date = new Date(0);
  const time = date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? time / MILLISECONDS_A_DAY : NaN;
}

/** The Monday of a week of ISO 8601. */
export function mondayOf(year: number, week: number): number {
  const monday = firstMonday(year) + 7 * (week - 1);
  return week >= 1 && monday < firstMonday(year + 1) ? monday : NaN;
}

/** Week 1 is the one that holds 4 January. Day 0 was a Thursday, three days after a Monday. */
function firstMonday(year: number): number {
  return 7 * Math.floor((dayOf(year, 1, 4) + 3) / 7) - 3;
}

/** From 0 for Monday. */
export const weekdayOf = (time: number): number => (((Math.floor(time) + 3) % 7) + 7) % 7;

/** The day that holds a time, to be read with the methods for UTC. */
export const dateOf = (time: number): Date => new Date(Math.floor(time) * MILLISECONDS_A_DAY);

// Closest points by fplll's own library, as quickly as we know how to ask for them.
//
//   fplll_peer N DELTA BLOCK TOURS < problems > answers
//
// A problem is N + 1 rows of N int64: the basis, and then the target. Its answer is the closest
// point, as N int64. The seconds taken, without reading and writing, follow as one double.
// DELTA is LLL's. BLOCK is that of BKZ, or 0 for none. With TOURS 0, BKZ stops when it stalls.

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include <fplll/fplll.h>

using Integer = fplll::Z_NR<long>;
using Real = fplll::FP_NR<double>;

static void fail(const char *why) {
  std::fprintf(stderr, "fplll_peer: %s\n", why);
  std::exit(1);
}

// fplll notes how far each row's nonzero entries reach when it is first given a basis.
static fplll::ZZ_mat<long> ones(int n) {
  fplll::ZZ_mat<long> matrix(n, n);
  matrix.fill(1);
  return matrix;
}

// All of fplll's objects are made once: at small sizes they would cost more than the search.
class Solver {
 public:
  Solver(int n, double delta, int block, int tours)
      : n(n), basis(ones(n)), gso(basis, none, none, fplll::GSO_DEFAULT),
        lll(gso, delta, fplll::LLL_DEF_ETA, fplll::LLL_DEFAULT),
        settings(block, strategies, delta, tours ? fplll::BKZ_MAX_LOOPS : fplll::BKZ_AUTO_ABORT,
                 tours),
        bkz(gso, lll, settings), search(gso, found), centre(n) {
    gso.discover_all_rows();
  }

  void solve(const long *rows, const long *target, long *point) {
    reduce(rows);
    project(target);
    Real radius = 0.0;  // Holds the nearest-plane point, where the search begins and shrinks it.
    for (int i = 0; i < n; i++) radius += gso.get_r_exp(i, i) * 0.2501;
    found.solutions.clear();
    search.enumerate(0, n, radius, 0, centre);
    if (found.empty()) fail("no point was found");
    const auto &z = found.begin()->second;
    for (int i = 0; i < n; i++) {
      const long times = z[i].get_si();
      for (int j = 0; j < n; j++) point[j] += times * basis(i, j).get_si();
    }
  }

 private:
  void reduce(const long *rows) {
    gso.row_op_begin(0, n);
    for (int i = 0; i < n; i++)
      for (int j = 0; j < n; j++) basis(i, j) = rows[i * n + j];
    gso.row_op_end(0, n);
    if (!lll.lll()) fail("LLL failed");
    if (settings.block_size) bkz.bkz();
    gso.update_gso();
  }

  // The target's coordinates along the Gram-Schmidt vectors.
  void project(const long *target) {
    for (int i = 0; i < n; i++) {
      double overlap = 0.0;
      for (int j = 0; j < n; j++) overlap += double(target[j]) * basis(i, j).get_d();
      for (int j = 0; j < i; j++) overlap -= gso.get_r_exp(i, j).get_d() * centre[j].get_d();
      centre[i] = overlap / gso.get_r_exp(i, i).get_d();
    }
  }

  const int n;
  fplll::ZZ_mat<long> basis, none;
  fplll::MatGSO<Integer, Real> gso;
  fplll::LLLReduction<Integer, Real> lll;
  std::vector<fplll::Strategy> strategies;
  fplll::BKZParam settings;
  fplll::BKZReduction<Integer, Real> bkz;
  fplll::FastEvaluator<Real> found;
  fplll::Enumeration<Integer, Real> search;
  std::vector<Real> centre;
};

int main(int count, char **arguments) {
  if (count != 5) fail("give N DELTA BLOCK TOURS");
  const int n = std::atoi(arguments[1]), size = (n + 1) * n;
  std::vector<long> problems, one(size);
  while (std::fread(one.data(), sizeof(long), size, stdin) == one.size())
    problems.insert(problems.end(), one.begin(), one.end());
  std::vector<long> points(problems.size() / (n + 1));
  Solver solver(n, std::atof(arguments[2]), std::atoi(arguments[3]), std::atoi(arguments[4]));

  const auto start = std::chrono::steady_clock::now();
  for (size_t index = 0; index < problems.size() / size; index++) {
    const long *rows = &problems[index * size];
    solver.solve(rows, rows + n * n, &points[index * n]);
  }
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;

  const double seconds = taken.count();
  std::fwrite(points.data(), sizeof(long), points.size(), stdout);
  std::fwrite(&seconds, sizeof seconds, 1, stdout);
}


// Appended to a model's C++, to answer cmdstan_server.py over standard input and output.
// A message is an integer and then a counted array of bytes. A request's integer is a Question.
// A reply's is 0, or 1 if the bytes are the text of an error.
#include <stan/io/array_var_context.hpp>

#include <cstdint>
#include <cstdio>
#include <memory>

namespace candlewick {

enum Question : std::int64_t { name, shape, reals, integers, load, columns, density, values };

template <typename T>
std::vector<T> read_array() {
  std::int64_t bytes = 0;
  if (std::fread(&bytes, sizeof bytes, 1, stdin) != 1) std::exit(1);
  std::vector<T> items(bytes / sizeof(T));
  if (std::fread(items.data(), sizeof(T), items.size(), stdin) != items.size()) std::exit(1);
  return items;
}

template <typename Array>
void reply(const Array& items, bool is_error = false) {
  std::int64_t head[] = {is_error, static_cast<std::int64_t>(items.size() * sizeof(items[0]))};
  std::fwrite(head, sizeof head, 1, stdout);
  std::fwrite(items.data(), 1, head[1], stdout);
  std::fflush(stdout);
}

// The data of one type, end to end, and each variable with its first index fastest.
template <typename T>
struct Variables {
  std::vector<std::string> names;
  std::vector<std::vector<size_t>> shapes;
  std::vector<T> values;

  void read(const std::vector<char>& name, const std::vector<size_t>& shape) {
    std::vector<T> more = read_array<T>();
    names.emplace_back(name.begin(), name.end());
    shapes.push_back(shape);
    values.insert(values.end(), more.begin(), more.end());
  }
};

stan::io::array_var_context read_data() {
  Variables<double> real;
  Variables<int> integer;
  std::vector<char> its_name;
  std::vector<size_t> its_shape;
  for (std::int64_t question; std::fread(&question, sizeof question, 1, stdin) == 1;) {
    if (question == name) its_name = read_array<char>();
    else if (question == shape) its_shape = read_array<size_t>();
    else if (question == reals) real.read(its_name, its_shape);
    else if (question == integers) integer.read(its_name, its_shape);
    else break;
  }
  read_array<char>();
  return {real.names, real.values, real.shapes, integer.names, integer.values, integer.shapes};
}

void answer(const stan::model::model_base& model, std::int64_t question, stan::rng_t& rng) {
  std::vector<double> given = read_array<double>();
  Eigen::VectorXd point = stan::math::to_vector(given), found;
  if (question == columns) {
    std::vector<std::string> names;
    std::string text;
    model.constrained_param_names(names);
    for (const std::string& one : names) text += one + " ";
    return reply(text);
  }
  if (given.size() != model.num_params_r()) throw std::length_error("the point has another size");
  if (question == values) {
    model.write_array(rng, point, found, true, true, &std::cerr);
  } else {  // the log density, and then its gradient
    stan::math::nested_rev_autodiff tape;
    Eigen::Matrix<stan::math::var, -1, 1> parameters = point;
    stan::math::var target = model.log_prob_propto_jacobian(parameters, &std::cerr);
    target.grad();
    found.resize(point.size() + 1);
    found << target.val(), parameters.adj();
  }
  reply(found);
}

}  // namespace candlewick

int serve() {
  using namespace candlewick;
  std::unique_ptr<stan::model::model_base> model;
  try {
    stan::io::array_var_context data = read_data();
    model.reset(&new_model(data, 1, &std::cerr));
    reply(std::string());
  } catch (const std::exception& error) {
    reply(std::string(error.what()), true);
    return 1;
  }
  stan::rng_t rng = stan::services::util::create_rng(1, 0);
  for (std::int64_t question; std::fread(&question, sizeof question, 1, stdin) == 1;) {
    try {
      answer(*model, question, rng);
    } catch (const std::exception& error) {
      reply(std::string(error.what()), true);
    }
  }
  return 0;
}
